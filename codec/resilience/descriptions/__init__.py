"""Multiple description coding (MDC): one clip is sent as several streams, each useful alone.

`DESCRIPTIONS` lists the methods of the sweep's `descriptions` key. Read `base.py` first, which
defines the interface and the terms.

- `lattice.py` is the base of `temporal.py`, `spatial.py`, `polyphase.py` and `residual.py`.
- `fill_sources.py` chooses the source of each lost macroblock, and `filling.py` writes its pixels.
- `recombine` holds the rules by which `polyphase` chooses between two possible sources.
- `threads.py` implements video redundancy coding.
- `joint.py` merges the decoded descriptions into one clip, and scores it.
"""

from codec.resilience.descriptions.base import Descriptions, Single
from codec.resilience.descriptions.polyphase import Polyphase
from codec.resilience.descriptions.residual import Residual
from codec.resilience.descriptions.spatial import Spatial
from codec.resilience.descriptions.temporal import Temporal
from codec.resilience.descriptions.threads import Threads

DESCRIPTIONS: dict[str, type[Descriptions]] = {
    "single": Single,
    "temporal": Temporal,
    "spatial": Spatial,
    "polyphase": Polyphase,
    "residual": Residual,
    "threads": Threads,
}

"""The entropy modes (`encoder.entropy`): how a segment's bits are ordered, and parsed if damaged.

Read `base.py` first, for the interface, and then `vlc.py`, which is standard H.263. The other modes
are not standard, and limit the damage that a bit error does: `reversed.py`, `partitioned.py`,
`partitioned_vlc.py`, `semi_fixed.py` and `erec.py`. They share the bit stuffing in `body.py`, and
the three modes with data partitioning also share `partitions.py`.
"""

from codec.h263.entropy.base import Entropy
from codec.h263.entropy.erec import Erec
from codec.h263.entropy.partitioned import Partitioned
from codec.h263.entropy.partitioned_vlc import PartitionedVlc
from codec.h263.entropy.reversed import Reversed
from codec.h263.entropy.semi_fixed import SemiFixed
from codec.h263.entropy.vlc import Vlc
from codec.h263.syntax.formats import BitOrder

ENTROPIES: dict[str, type[Entropy]] = {
    "vlc": Vlc,
    "reversed": Reversed,
    "partitioned": Partitioned,
    "partitioned-vlc": PartitionedVlc,
    "semi-fixed": SemiFixed,
    "erec": Erec,
}

_BY_LAYOUT = {
    entropy.layout: entropy
    for entropy in (
        *(method.model_validate({}) for method in ENTROPIES.values()),
        SemiFixed(regions=4),
    )
}


def entropy_of(layout: BitOrder) -> Entropy:
    """Returns the entropy mode for the layout that a picture header signals."""
    return _BY_LAYOUT[layout]

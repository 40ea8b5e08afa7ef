"""Holds the choices for `channel`, which decide what packets are lost or what bits are wrong.

Read `base.py` first, and then `bernoulli.py`, a short example.

- `ideal`, `bernoulli`, `gilbert`, `gemodel` and `trace` are channels of packets.
- `bsc`, `gilbert_elliott`, `rayleigh` and `pattern` flip bits.
- `timed` has the losses that depend on the time, which `bernoulli` and `gilbert` become in a call.
- `markov` and `runs` draw the random sequences that several models share.
"""

from channel.models.base import Channel
from channel.models.bernoulli import Bernoulli
from channel.models.bsc import Bsc
from channel.models.gemodel import GeModel
from channel.models.gilbert import Gilbert
from channel.models.gilbert_elliott import GilbertElliott
from channel.models.ideal import Ideal
from channel.models.pattern import Pattern
from channel.models.rayleigh import Rayleigh
from channel.models.trace import Trace

CHANNELS: dict[str, type[Channel]] = {
    "ideal": Ideal,
    "bernoulli": Bernoulli,
    "gilbert": Gilbert,
    "gemodel": GeModel,
    "trace": Trace,
    "bsc": Bsc,
    "gilbert-elliott": GilbertElliott,
    "rayleigh": Rayleigh,
    "pattern": Pattern,
}

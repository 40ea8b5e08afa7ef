"""Which packets are lost, or which bits are wrong: `channel`."""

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

"""Which packets are lost: `channel`."""

from channel.models.base import Channel
from channel.models.bernoulli import Bernoulli
from channel.models.gilbert import Gilbert
from channel.models.ideal import Ideal
from channel.models.trace import Trace

CHANNELS: dict[str, type[Channel]] = {
    "ideal": Ideal,
    "bernoulli": Bernoulli,
    "gilbert": Gilbert,
    "trace": Trace,
}

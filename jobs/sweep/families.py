"""Lists every family of methods under the sweep key that selects from it.

A family is a set of interchangeable methods, such as the channel models or the concealments.
Validation, `simctl methods` and the tests all read this table.
"""

from collections.abc import Mapping

from pydantic import BaseModel

from channel.control import CONGESTION_CONTROLS
from channel.fec import FECS
from channel.framing import FRAMINGS
from channel.models import CHANNELS
from channel.packets import PACKINGS
from codec.registry import ENCODER_METHODS
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.freeze import Freeze
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.descriptions import DESCRIPTIONS
from codec.resilience.descriptions.recombine import RECOMBINATIONS
from jobs.plugins.channels import ErrorPlugin, LossPlugin
from jobs.plugins.concealment import ConcealmentPlugin
from jobs.plugins.controller import ControllerPlugin
from jobs.plugins.fec import FecPlugin
from jobs.sweep.feedback import FEEDBACKS
from jobs.sweep.losses import BernoulliChannel, GilbertChannel
from jobs.sweep.parity import TimedErasure, TimedXor
from jobs.sweep.playout import PLAYOUTS

# The first method of each table is its key's default.
FAMILIES: dict[str, Mapping[str, type[BaseModel]]] = {
    **ENCODER_METHODS,
    "descriptions": DESCRIPTIONS,
    "descriptions.recombine": RECOMBINATIONS,
    "transport.packets": PACKINGS,
    "transport.framing": FRAMINGS,
    "transport.fec": {**FECS, "erasure": TimedErasure, "xor": TimedXor, "plugin": FecPlugin},
    "channel": {
        **CHANNELS,
        "bernoulli": BernoulliChannel,
        "gilbert": GilbertChannel,
        "plugin": LossPlugin,
        "bit-plugin": ErrorPlugin,
    },
    "decoder.concealment": {
        **CONCEALMENTS,
        "freeze": Freeze,
        "library": LibraryConcealment,
        "plugin": ConcealmentPlugin,
    },
    "feedback": FEEDBACKS,
    "playout": PLAYOUTS,
    "congestion": {**CONGESTION_CONTROLS, "plugin": ControllerPlugin},
}

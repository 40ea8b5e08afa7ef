"""Every family of methods, by its key. Validation, `simctl methods` and the tests read this."""

from collections.abc import Mapping

from pydantic import BaseModel

from channel.fec import FECS
from channel.framing import FRAMINGS
from channel.models import CHANNELS
from channel.packets import PACKINGS
from codec.registry import ENCODER_METHODS, FEEDBACKS
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.freeze import Freeze
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.descriptions import DESCRIPTIONS
from codec.resilience.descriptions.recombine import RECOMBINATIONS
from jobs.plugins.channels import ErrorPlugin, LossPlugin
from jobs.plugins.concealment import ConcealmentPlugin

# The first method of each table is its key's default.
FAMILIES: dict[str, Mapping[str, type[BaseModel]]] = {
    **ENCODER_METHODS,
    "descriptions": DESCRIPTIONS,
    "descriptions.recombine": RECOMBINATIONS,
    "transport.packets": PACKINGS,
    "transport.framing": FRAMINGS,
    "transport.fec": FECS,
    "channel": {**CHANNELS, "plugin": LossPlugin, "bit-plugin": ErrorPlugin},
    "decoder.concealment": {
        **CONCEALMENTS,
        "freeze": Freeze,
        "library": LibraryConcealment,
        "plugin": ConcealmentPlugin,
    },
    "feedback": FEEDBACKS,
}

"""Every family of methods, by its key. Validation, `simctl methods` and the tests read this."""

from collections.abc import Mapping

from pydantic import BaseModel

from channel.fec import FECS
from channel.framing import FRAMINGS
from channel.models import CHANNELS
from channel.packets import PACKINGS
from codec.h263.decision import MODE_DECISIONS
from codec.h263.encoder.effort import EFFORTS
from codec.h263.entropy import ENTROPIES
from codec.motion.search import SEARCHES
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.freeze import Freeze
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.descriptions import DESCRIPTIONS
from codec.resilience.descriptions.recombine import RECOMBINATIONS
from codec.resilience.feedback import FEEDBACKS
from codec.resilience.refresh import REFRESHES
from codec.resilience.slicing import SLICINGS
from jobs.plugins.channels import ErrorPlugin, LossPlugin
from jobs.plugins.concealment import ConcealmentPlugin

# The first method of each table is its key's default.
FAMILIES: dict[str, Mapping[str, type[BaseModel]]] = {
    "encoder.intra_refresh": REFRESHES,
    "encoder.search": SEARCHES,
    "encoder.mode_decision": MODE_DECISIONS,
    "encoder.effort": EFFORTS,
    "encoder.sync": SLICINGS,
    "encoder.entropy": ENTROPIES,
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

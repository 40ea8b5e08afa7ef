"""One clip as several streams, each of use alone: `descriptions`."""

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

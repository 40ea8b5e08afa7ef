"""One clip as several streams, each of use alone: `descriptions`."""

from codec.descriptions.base import Descriptions, Single
from codec.descriptions.polyphase import Polyphase
from codec.descriptions.residual import Residual
from codec.descriptions.spatial import Spatial
from codec.descriptions.temporal import Temporal
from codec.descriptions.threads import Threads

DESCRIPTIONS: dict[str, type[Descriptions]] = {
    "single": Single,
    "temporal": Temporal,
    "spatial": Spatial,
    "polyphase": Polyphase,
    "residual": Residual,
    "threads": Threads,
}

"""How the encoder finds motion vectors: `encoder.search`."""

from codec.search.base import Search
from codec.search.full import Full
from codec.search.predictive import Predictive

SEARCHES: dict[str, type[Search]] = {"predictive": Predictive, "full": Full}

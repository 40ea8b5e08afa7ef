"""The `decoder` section of a sweep."""

from typing import Literal

from codec.concealment import Concealment, Median
from codec.options import Options


class DecoderSettings(Options):
    concealment: Concealment = Median()
    damaged: Literal["discard"] = "discard"

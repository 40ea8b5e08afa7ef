"""The `decoder` section of a sweep."""

from typing import Literal

from codec.concealment.base import Concealment
from codec.concealment.median import Median
from codec.options import Options


class DecoderSettings(Options):
    concealment: Concealment = Median()
    damaged: Literal["discard"] = "discard"

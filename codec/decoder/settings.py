"""The `decoder` section of a sweep."""

from typing import Literal

from codec.concealment.base import Concealment
from codec.concealment.median import Median
from codec.options import Options


class DecoderSettings(Options):
    concealment: Concealment = Median()
    # False decodes and conceals each picture from references that lost nothing.
    propagation: bool = True
    damaged: Literal["discard"] = "discard"

"""The `decoder` section of a sweep."""

from typing import Literal, Self

from pydantic import model_validator

from codec.base.options import Options
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.median import Median


class DecoderSettings(Options):
    concealment: Concealment = Median()
    # False decodes and conceals each picture from references that lost nothing.
    propagation: bool = True
    damaged: Literal["discard", "decode"] = "discard"
    # Whether to keep what was read just before the syntax broke; and to test that by its edges.
    salvage: bool = True
    localise: bool = False

    @property
    def salvages(self) -> bool:
        return self.damaged == "decode" and self.salvage

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.damaged != "decode" and (self.localise or not self.salvage):
            key = "localise" if self.localise else "salvage"
            raise ValueError(f"decoder.{key} acts only with decoder.damaged: decode")
        if self.localise and not self.salvage:
            raise ValueError("decoder.localise has nothing to judge with decoder.salvage: false")
        return self

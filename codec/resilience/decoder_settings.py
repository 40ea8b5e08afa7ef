"""The `decoder` section of a sweep."""

from collections.abc import Collection, Mapping
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from codec.base.features import (
    NEEDS_ANOTHER_CODEC,
    Capability,
    Condition,
    Needs,
)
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

    key_needs: ClassVar[Mapping[str, Needs]] = {
        "propagation": {Capability.ISOLATED_PICTURES: NEEDS_ANOTHER_CODEC},
        "damaged": {
            Capability.DAMAGED_BITS: NEEDS_ANOTHER_CODEC,
            Condition.BIT_ERRORS: "{part} needs bit errors, but {obstacle} loses whole packets",
        },
    }
    key_rules_out: ClassVar[Mapping[str, Collection[str]]] = {
        "propagation": (Condition.ERROR_PROPAGATION,),
        "damaged": (Condition.DAMAGE_IS_DISCARDED,),
    }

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

"""Defines and validates the `decoder` section of a sweep."""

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
    """How the receiver decodes and conceals a stream that has losses or bit errors."""

    concealment: Concealment = Median()
    # If False, each picture is decoded and concealed from loss-free reference pictures, so that
    # errors do not propagate.
    propagation: bool = True
    # Whether a segment with bit errors is discarded, or decoded in spite of them.
    damaged: Literal["discard", "decode"] = "discard"
    # Whether to keep the macroblocks that were read just before a syntax error.
    salvage: bool = True
    # Whether to test those macroblocks by their edges, to find where the damage begins.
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
        """Whether the decoder keeps the macroblocks that it read just before a syntax error."""
        return self.damaged == "decode" and self.salvage

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.damaged != "decode" and (self.localise or not self.salvage):
            key = "localise" if self.localise else "salvage"
            raise ValueError(f"decoder.{key} acts only with decoder.damaged: decode")
        if self.localise and not self.salvage:
            raise ValueError("decoder.localise has nothing to judge with decoder.salvage: false")
        return self

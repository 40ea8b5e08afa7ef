"""Defines and validates the `decoder` section of a sweep."""

from collections.abc import Collection, Mapping
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from codec.base.features import NEEDS_ANOTHER_CODEC, Capability, Condition, Needs
from codec.base.options import Options
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.median import Median


class DecoderSettings(Options):
    """How the receiver decodes and conceals a stream that has losses or bit errors."""

    concealment: Concealment = Field(
        Median(),
        description="the error concealment: what the receiver shows in place of what was lost; "
        "freeze is the default wherever median cannot run",
    )
    propagation: bool = Field(
        True, description="with false, no error outlives its picture, which is an idealisation"
    )
    damaged: Literal["discard", "decode"] = Field(
        "discard",
        description="whether a packet that fails its check is lost, or its bits reach the parser",
    )
    salvage: bool = Field(
        True,
        description="with damaged: decode, whether to keep what was read just before a syntax "
        "error",
    )
    localise: bool = Field(
        False,
        description="whether to judge those macroblocks by their edges, to find where damage "
        "begins",
    )

    key_needs: ClassVar[Mapping[str, Needs]] = {
        "propagation": {Capability.ISOLATED_PICTURES: NEEDS_ANOTHER_CODEC},
        "salvage": {Capability.DAMAGED_BITS: NEEDS_ANOTHER_CODEC},
        "localise": {Capability.DAMAGED_BITS: NEEDS_ANOTHER_CODEC},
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
    def has_default_concealment(self) -> bool:
        return "concealment" not in self.model_fields_set

    def defaulting_to(self, method: Concealment) -> Self:
        """Returns these settings with another default concealment. One that was asked for stays."""
        if not self.has_default_concealment:
            return self
        changed = self.model_copy(update={"concealment": method})
        changed.model_fields_set.remove("concealment")
        return changed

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

"""Implements `encoder.sync: none`."""

from collections.abc import Collection
from typing import ClassVar, Literal

from codec.base.features import CODEC_LACKS_METHOD, NEEDS_AN_ENCODER, Capability, Condition, Needs
from codec.resilience.slicing.base import Slicing


class NoSlices(Slicing):
    """Writes no GOB or slice headers, so that each picture is one segment."""

    kind: Literal["none"] = "none"
    needs: ClassVar[Needs] = {
        Capability.ENCODER: NEEDS_AN_ENCODER,
        Capability.MACROBLOCK_ENCODER: CODEC_LACKS_METHOD,
    }
    rules_out: ClassVar[Collection[str]] = (Condition.SEVERAL_SEGMENTS,)

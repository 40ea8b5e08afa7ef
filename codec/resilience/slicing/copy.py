"""Implements `encoder.sync: copy`."""

from typing import ClassVar, Literal

from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.resilience.slicing.base import Slicing


class GivenSlices(Slicing):
    """Keeps the slices of the source's own stream, or the packets of a codec that is a plug-in."""

    kind: Literal["copy"] = "copy"
    needs: ClassVar[Needs] = {Capability.GIVEN_SEGMENTS: CODEC_LACKS_METHOD}

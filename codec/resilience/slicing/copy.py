"""Implements `encoder.sync: copy`."""

from typing import ClassVar, Literal

from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.resilience.slicing.base import Slicing


class GivenSlices(Slicing):
    """Keeps the slices that the source's own stream has: the default for `encoder.codec: copy`."""

    kind: Literal["copy"] = "copy"
    needs: ClassVar[Needs] = {Capability.GIVEN_STREAM: CODEC_LACKS_METHOD}

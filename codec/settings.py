"""Defines the `encoder` section of a sweep, which holds the keys of every codec."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, model_validator

from codec.base.features import Needs
from codec.h263.encoder.settings import H263Settings
from codec.interface.codec import Codec, OptionsByRole
from codec.library.settings import LibrarySettings
from codec.registry import CODECS
from codec.resilience.slicing.base import Slicing
from codec.resilience.slicing.gob import EveryGob
from codec.user_codec import UserCodecOptions

if TYPE_CHECKING:
    CodecName = str
else:
    CodecName = Literal[tuple(name for name in CODECS if name != "plugin")]


class EncoderSettings(LibrarySettings, H263Settings):
    """The `encoder` section of a sweep.

    A key that the chosen codec does not support must be left at its default. `key_needs` says which
    capability each such key needs.
    """

    codec: CodecName | UserCodecOptions = Field(
        "h263",
        description="the video codec; copy sends the file's own stream, and your own is "
        "{kind: plugin, path: FILE}",
    )
    # A sweep fills in another codec's default from `Codec.defaults`.
    sync: Slicing = Field(
        EveryGob(), description="where slices or GOB headers begin, and so what can be lost alone"
    )

    key_needs: ClassVar[Mapping[str, Needs]] = {
        **H263Settings.key_needs,
        **LibrarySettings.key_needs,
    }

    @property
    def implementation(self) -> Codec["EncoderSettings"]:
        """The codec that `codec` names."""
        return CODECS[self.codec_name]

    @property
    def options_by_role(self) -> OptionsByRole:
        """The `encoder.options`, sorted by whether they read or write files."""
        return self.implementation.options_by_role(self.options.given)

    @model_validator(mode="after")
    def _check_with_codec(self) -> Self:
        self.implementation.check_settings(self)
        return self

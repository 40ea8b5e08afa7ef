"""Defines the keys of a sweep's `encoder` section that all codecs share."""

from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from codec.base.features import NEEDS_AN_ENCODER, NEEDS_ANOTHER_CODEC, Capability, Condition, Needs
from codec.base.options import Options
from codec.model.budget import Budget
from codec.resilience.refresh.base import IntraRefresh
from codec.resilience.refresh.none import NoRefresh

DEFAULT_QP = 10

Bitrate = Annotated[int, Field(ge=1000, le=10**9)]


class CommonSettings(Options):
    """The encoder settings that all codecs share.

    Each kind of codec adds its own keys to these, and `codec/settings.py` joins them all.
    """

    # A name, or the options of a user's own codec.
    codec: str | Options = "h263"
    qp: int | None = Field(
        None,
        description="the quantiser (QP), on the codec's own scale; a bit rate replaces it",
    )
    bitrate: Bitrate | None = Field(
        None, description="the stream's own bit rate, which turns on rate control"
    )
    skip_pictures: bool = Field(
        False,
        description="whether rate control may drop pictures; the viewer sees the last one again",
    )
    intra_period: int = Field(
        0,
        ge=0,
        description="the GOP length: pictures from one key picture (IDR) to the next; 0 is the "
        "first only",
    )
    intra_refresh: IntraRefresh = Field(
        NoRefresh(),
        description="which macroblocks of P pictures are forced to be intra; all trials share the "
        "pattern",
    )
    temporal_layers: int = Field(
        1, ge=1, le=3, description="2 or 3 gives temporal scalability, as L1T2 or L1T3"
    )

    key_needs: ClassVar[Mapping[str, Needs]] = {
        "qp": {
            Capability.ENCODER: NEEDS_AN_ENCODER,
            Capability.MACROBLOCK_ENCODER: "{part} cannot work with {obstacle}. Give a bit rate, "
            "or an option of the plug-in's own",
        },
        **{key: {Capability.ENCODER: NEEDS_AN_ENCODER} for key in ("bitrate", "intra_period")},
        "skip_pictures": {Capability.SKIPPED_PICTURES: NEEDS_ANOTHER_CODEC},
        "temporal_layers": {Capability.TEMPORAL_LAYERS: NEEDS_ANOTHER_CODEC},
    }
    key_rules_out: ClassVar[Mapping[str, Collection[str]]] = {
        "skip_pictures": (Condition.EVERY_PICTURE,)
    }

    @property
    def codec_name(self) -> str:
        """The codec's name in `codec/registry.py`, which its streams carry."""
        return self.codec if isinstance(self.codec, str) else "plugin"

    @property
    def budget(self) -> Budget | None:
        """The target bit rate as a `Budget`, or None if no bit rate is set."""
        return Budget(self.bitrate) if self.bitrate else None

    @model_validator(mode="after")
    def _check_refresh(self) -> Self:
        if self.intra_period == 1 and not isinstance(self.intra_refresh, NoRefresh):
            raise ValueError(
                "encoder.intra_refresh cannot act with encoder.intra_period: 1, "
                "which makes every macroblock intra already"
            )
        return self

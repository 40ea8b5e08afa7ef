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

    codec: str = "h263"
    qp: int | None = None
    bitrate: Bitrate | None = None
    skip_pictures: bool = False
    intra_period: int = Field(0, ge=0)
    intra_refresh: IntraRefresh = NoRefresh()
    temporal_layers: int = Field(1, ge=1, le=3)

    key_needs: ClassVar[Mapping[str, Needs]] = {
        **{
            key: {Capability.ENCODER: NEEDS_AN_ENCODER} for key in ("qp", "bitrate", "intra_period")
        },
        "skip_pictures": {Capability.SKIPPED_PICTURES: NEEDS_ANOTHER_CODEC},
        "temporal_layers": {Capability.TEMPORAL_LAYERS: NEEDS_ANOTHER_CODEC},
    }
    key_rules_out: ClassVar[Mapping[str, Collection[str]]] = {
        "skip_pictures": (Condition.EVERY_PICTURE,)
    }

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

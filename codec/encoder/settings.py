"""The `encoder` section of a sweep."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from codec.decision.base import ModeDecision
from codec.decision.rate_distortion import RateDistortion
from codec.h263.quantiser import HIGHEST_QP, LOWEST_QP
from codec.options import Options
from codec.rate.picture_layer import Budget
from codec.refresh.base import Refresh
from codec.refresh.none import NoRefresh
from codec.search.base import Search
from codec.search.predictive import Predictive
from codec.sync.base import Sync
from codec.sync.gob import EveryGob

DEFAULT_QP = 10

Bitrate = Annotated[int, Field(ge=1000, le=10**9)]


class EncoderSettings(Options):
    codec: Literal["h263"] = "h263"
    qp: int | None = Field(None, ge=LOWEST_QP, le=HIGHEST_QP)
    bitrate: Bitrate | None = None
    skip_pictures: bool = False
    intra_period: int = Field(0, ge=0)
    intra_refresh: Refresh = NoRefresh()
    search: Search = Predictive()
    mode_decision: ModeDecision = RateDistortion()
    sync: Sync = EveryGob()
    annexes: tuple[str, ...] = ()
    references: Literal[1] = 1
    entropy: Literal["vlc"] = "vlc"

    @property
    def budget(self) -> Budget | None:
        return Budget(self.bitrate) if self.bitrate else None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.annexes:
            raise ValueError("encoder.annexes must be []: the encoder writes baseline H.263 only")
        if self.intra_period == 1 and not isinstance(self.intra_refresh, NoRefresh):
            raise ValueError(
                "encoder.intra_refresh cannot act with encoder.intra_period: 1, "
                "which makes every macroblock intra already"
            )
        return self

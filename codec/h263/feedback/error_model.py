"""Implements `feedback: error-model`, which adds a loss-aware mode decision to `nack`."""

from typing import ClassVar, Literal

from codec.base.features import Needs
from codec.h263.decision.error_model import ErrorModel, kappa_option
from codec.h263.decision.rate_distortion import RateDistortion
from codec.h263.encoder.settings import H263Settings
from codec.h263.feedback.nack import ActingOnLosses
from codec.h263.feedback.replica import ReplicatingFeedback
from codec.resilience.feedback.base import Settings


class ErrorModelling(ActingOnLosses):
    """Like `nack`, and weighs each picture that is not yet reported by the κ error model.

    Wiegand, Färber, Stuhlmüller and Girod 2000, III-B and IV-D. κ = 0 is `nack`; with enough
    references, a large κ is `ack`.
    """

    kind: Literal["error-model"] = "error-model"
    kappa: float = kappa_option()
    needs: ClassVar[Needs] = ReplicatingFeedback.needs

    @property
    def shapes_clean_stream(self) -> bool:
        return True

    def encoder_settings(self, settings: Settings) -> Settings:
        """Returns the settings with the κ error model as their mode decision."""
        settings = super().encoder_settings(settings)
        assert isinstance(settings, H263Settings)
        decision = settings.mode_decision
        if not isinstance(decision, RateDistortion):
            raise ValueError(
                f"feedback: error-model brings its own mode decision, not {decision.kind}. "
                "Use feedback: nack with that"
            )
        modelled = ErrorModel(kappa=self.kappa, lagrange=decision.lagrange)
        return settings.model_copy(update={"mode_decision": modelled})

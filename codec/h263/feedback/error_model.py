from typing import ClassVar, Literal

from codec.h263.decision.error_model import ErrorModel, kappa_option
from codec.h263.decision.rate_distortion import RateDistortion
from codec.h263.encoder.settings import EncoderSettings
from codec.h263.feedback.nack import Resynchronising


class ErrorModelling(Resynchronising):
    """Like `nack`, and weighs each picture that is not yet reported by the κ error model.

    Wiegand, Färber, Stuhlmüller and Girod 2000, III-B and IV-D. κ = 0 is `nack`; with enough
    references, a large κ is `ack`.
    """

    kind: Literal["error-model"] = "error-model"
    kappa: float = kappa_option()
    shapes_clean_stream: ClassVar[bool] = True

    def encoder_settings(self, settings: EncoderSettings) -> EncoderSettings:
        decision = settings.mode_decision
        if not isinstance(decision, RateDistortion):
            raise ValueError(
                f"feedback: error-model brings its own mode decision, not {decision.kind}. "
                "Use feedback: nack with that"
            )
        modelled = ErrorModel(kappa=self.kappa, lagrange=decision.lagrange)
        return settings.model_copy(update={"mode_decision": modelled})

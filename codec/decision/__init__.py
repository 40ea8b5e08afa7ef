"""How the encoder chooses each macroblock's mode: `encoder.mode_decision`."""

from codec.decision.base import ModeDecision
from codec.decision.error_model import ErrorModel
from codec.decision.mean_pixel import MeanPixel
from codec.decision.one_step import OneStep
from codec.decision.propagated import Propagated
from codec.decision.rate_distortion import RateDistortion
from codec.decision.rope import Rope
from codec.decision.simulated import Simulated
from codec.decision.threshold import Threshold

MODE_DECISIONS: dict[str, type[ModeDecision]] = {
    "rd": RateDistortion,
    "threshold": Threshold,
    "mean-pixel": MeanPixel,
    "one-step": OneStep,
    "propagated": Propagated,
    "error-model": ErrorModel,
    "simulated": Simulated,
    "rope": Rope,
}

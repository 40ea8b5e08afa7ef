"""The methods of `encoder.mode_decision`, which choose each macroblock's coding mode.

Read `base.py` first, for the interface. `rate_distortion.py` and `threshold.py` ignore loss. The
other methods estimate the drift that losses cause at the decoder: `estimate.py` is their interface,
and `planes.py` has the operations that they share.
"""

from codec.h263.decision.base import ModeDecision
from codec.h263.decision.error_model import ErrorModel
from codec.h263.decision.mean_pixel import MeanPixel
from codec.h263.decision.one_step import OneStep
from codec.h263.decision.propagated import Propagated
from codec.h263.decision.rate_distortion import RateDistortion
from codec.h263.decision.rope import Rope
from codec.h263.decision.simulated import Simulated
from codec.h263.decision.threshold import Threshold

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

"""How the encoder chooses each macroblock's mode: `encoder.mode_decision`."""

from codec.decision.base import ModeDecision
from codec.decision.rate_distortion import RateDistortion
from codec.decision.threshold import Threshold

MODE_DECISIONS: dict[str, type[ModeDecision]] = {"rd": RateDistortion, "threshold": Threshold}

"""Defines the settings that apply to a whole sweep: trials, seed, metrics and recording."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from codec.base.options import Options

MAX_TRIALS = 10**9

Count = Annotated[int, Field(ge=1, le=MAX_TRIALS)]


class Stopping(Options):
    """Ends each point once the confidence interval of its mean PSNR is narrow enough."""

    precision: float = Field(gt=0, description="the half-width of the 95 % interval, in dB")
    min: Count = 100
    max: Count = 100_000

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min > self.max:
            raise ValueError(
                f"trials.min is {self.min}, and cannot exceed max, which is {self.max}"
            )
        return self

    def checkpoints(self) -> Iterator[int]:
        """Yields the trial counts at which the stopping rule is tested.

        >>> list(Stopping(precision=0.1, min=100, max=600).checkpoints())
        [100, 150, 225, 338, 507, 600]
        """
        count = self.min
        while count < self.max:
            yield count
            count += (count + 1) // 2
        yield self.max


class Measures(NamedTuple):
    """Whether to measure SSIM, and to record each picture. Neither changes any other result."""

    ssim: bool = False
    pictures: bool = False


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class RunSettings(Options):
    """The settings that are the same for all points, and cannot be swept."""

    trials: Count | Stopping = 1000
    seed: int = Field(1, ge=0, lt=2**63)
    metrics: Annotated[tuple[Literal["psnr", "ssim"], ...], BeforeValidator(_as_list)] = Field(
        ("psnr",), min_length=1
    )
    record: Literal["trials", "pictures"] = "trials"

    @property
    def most_trials(self) -> int:
        """The largest number of trials that a point can get."""
        return self.trials.max if isinstance(self.trials, Stopping) else self.trials

    @property
    def measures(self) -> Measures:
        return Measures("ssim" in self.metrics, self.record == "pictures")

"""Defines the settings that apply to a whole sweep: trials, seed, metrics and recording."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from codec.base.options import Options
from codec.metrics.catalogue import METRICS, PSNR, PSNR_OF_MEAN_MSE, Metric, MetricName, Metrics
from jobs.sweep.call_metrics import ALL_METRICS, AnyMetricName
from jobs.sweep.goal import Goal, as_list

MAX_TRIALS = 10**9
# An estimate holds one column of a point's predictions in memory.
MAX_PREDICTIONS = 10**7
_FEWEST_WITH_PREDICTIONS = 40

Count = Annotated[int, Field(ge=1, le=MAX_TRIALS)]


class Stopping(Options):
    """Ends each point once the confidence interval of a metric is narrow enough."""

    precision: float = Field(
        gt=0, description="the half-width of the 95 % interval, in the metric's unit"
    )
    min: Count = Field(100, description="the fewest trials of a point; 40 with predictions")
    max: Count = Field(100_000, description="the most trials of a point")
    metric: AnyMetricName = Field("psnr", description="the metric that is to be that precise")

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
    """What to measure beside PSNR, and whether to record each picture. No other result changes."""

    metrics: Metrics = ()
    pictures: bool = False


class RunSettings(Options):
    """The settings that are the same for all points, and cannot be swept."""

    predictions: int = Field(
        0,
        ge=0,
        le=MAX_PREDICTIONS,
        description="so many cheap predicted trials a point, which the real ones correct; with a "
        "rule for stopping or a goal, at most so many",
    )
    trials: Annotated[int, Field(ge=0, le=MAX_TRIALS)] | Stopping = Field(
        1000,
        description="the trials of each point, or a rule for stopping with the keys below; "
        "0 gives predictions alone",
    )
    seed: int = Field(
        1,
        ge=0,
        lt=2**63,
        description="of the channel's draws; in trial k every point meets the same ones",
    )
    metrics: Annotated[tuple[MetricName, ...], BeforeValidator(as_list)] = Field(
        ("psnr",),
        min_length=1,
        description="any of psnr, ssim and vmaf; SSIM needs 11 pixels a side, and VMAF 96. "
        "VMAF was not trained on the artefacts of packet loss",
    )
    record: Literal["trials", "pictures"] = Field(
        "trials", description="with pictures, each picture of a trial has a row too"
    )
    goal: Goal | None = Field(
        None, description="finds the best choice, and spends few trials on the others"
    )

    @field_validator("trials")
    @classmethod
    def _begin_with_fewer(cls, trials: int | Stopping, others: ValidationInfo) -> int | Stopping:
        """With predictions, the usual fewest trials would often be more than are needed."""
        if isinstance(trials, int) or "min" in trials.model_fields_set:
            return trials
        fewer = trials.model_copy(update={"min": _FEWEST_WITH_PREDICTIONS})
        return fewer if others.data.get("predictions") else trials

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, metric in self.judged:
            if metric in METRICS.values() and metric not in self.measured:
                raise ValueError(f"{key} {metric.name}, which is not measured: add it to metrics")
        if self.trials == 0 and not self.predictions:
            raise ValueError("trials cannot be 0 without predictions: nothing would be run")
        fewest = self.trials.min if isinstance(self.trials, Stopping) else self.trials
        if 0 < self.predictions <= fewest and not self.goal:
            raise ValueError(
                f"predictions is {self.predictions:,}, and cannot act unless it exceeds the "
                f"{fewest:,} trials of a point. Set fewer trials, or more predictions"
            )
        if self.trials == 0 and any(self.measures):
            raise ValueError(
                "with trials: 0 no picture is decoded, so record and further metrics cannot act"
            )
        return self

    @property
    def rule(self) -> int | Stopping:
        """What `trials` asks for. If that is 0, predictions take the place of trials."""
        return self.trials or self.predictions

    @property
    def judged(self) -> list[tuple[str, Metric]]:
        """The metrics that steer the run, each after the words by which a message names its key."""
        judged = [("trials.metric is", judged_metric(self.trials))]
        if goal := self.goal:
            names = (name for name, _ in goal.written_bounds if name in ALL_METRICS)
            judged += [(f"goal.{'maximise' if goal.maximise else 'minimise'} is", goal.objective)]
            judged += [("goal.subject_to has", ALL_METRICS[name]) for name in names]
        return judged

    @property
    def is_thrifty(self) -> bool:
        """Whether the run decides its own counts, and so makes only the predictions that pay."""
        return bool(self.trials) and (isinstance(self.trials, Stopping) or self.goal is not None)

    @property
    def most_trials(self) -> int:
        """The largest number of trials that a point can get."""
        return self.rule.max if isinstance(self.rule, Stopping) else self.rule

    @property
    def measures(self) -> Measures:
        return Measures(self.measured[1:], self.record == "pictures")

    @property
    def measured(self) -> tuple[Metric, ...]:
        """The metrics that are measured, in the order of their columns. PSNR is always first."""
        return tuple(each for each in METRICS.values() if each is PSNR or each.name in self.metrics)


def judged_metric(trials: int | Stopping) -> Metric:
    """Returns the metric by which a point's trials are judged to be enough, or too few."""
    return ALL_METRICS[trials.metric] if isinstance(trials, Stopping) else PSNR


def meaningful(metric: Metric, is_clean_perfect: bool) -> Metric:
    """Returns the metric, or what stands in for it if undamaged pictures equal their source."""
    return PSNR_OF_MEAN_MSE if metric == PSNR and is_clean_perfect else metric

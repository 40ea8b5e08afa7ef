"""Defines the settings that apply to a whole sweep: trials, seed, metrics and recording."""

from collections.abc import Callable, Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from codec.base.options import Options
from codec.metrics.catalogue import METRICS, PSNR, PSNR_OF_MEAN_MSE, Metric, MetricName, Metrics
from jobs.plugins.metric import MetricPlugin
from jobs.plugins.script import Script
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
    metric: AnyMetricName = Field(
        "psnr", description="the metric or column that is to be that precise"
    )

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

    @property
    def plugins(self) -> list[MetricPlugin]:
        return [metric.plugin for metric in self.metrics if metric.plugin]

    def loaded(self, read: Callable[[str], Script]) -> "Measures":
        """Returns these with each plug-in loaded, which runs the top level of its file."""
        metrics = (m.plugin.loaded(read, "metrics").metric if m.plugin else m for m in self.metrics)
        return self._replace(metrics=tuple(metrics))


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
    metrics: Annotated[tuple[MetricName | MetricPlugin, ...], BeforeValidator(as_list)] = Field(
        ("psnr",),
        min_length=1,
        description="any of psnr, ssim, vmaf and {kind: plugin, path: ...}; SSIM needs 11 pixels a "
        "side, and VMAF 96. VMAF was not trained on the artefacts of packet loss",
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
        for key, name in self.judged:
            metric = ALL_METRICS.get(name, PSNR)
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
    def judged(self) -> list[tuple[str, str]]:
        """The names of the metrics that steer the run, each after a message's words for its key."""
        rule = self.trials
        judged = [("trials.metric is", rule.metric)] if isinstance(rule, Stopping) else []
        if goal := self.goal:
            judged += [(f"goal.{'maximise' if goal.maximise else 'minimise'} is", goal.objective)]
            judged += [("goal.subject_to has", name) for name, _ in goal.written_bounds]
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
        listed = (each for each in METRICS.values() if each is PSNR or each.name in self.metrics)
        return *listed, *self.own_metrics

    @property
    def own_metrics(self) -> Metrics:
        """The metrics of the plug-ins, in the order of their names. None of them is loaded."""
        metrics = (each.metric for each in self.metrics if isinstance(each, MetricPlugin))
        return tuple(sorted(metrics, key=lambda each: each.name))

    @property
    def known(self) -> dict[str, Metric]:
        """All the metrics that this sweep can name, by name and by column."""
        return ALL_METRICS | {each.name: each for each in self.own_metrics}

    def judged_metric(self, trials: int | Stopping) -> Metric:
        """Returns the metric by which a point's trials are judged to be enough, or too few."""
        return self.known[trials.metric] if isinstance(trials, Stopping) else PSNR


def meaningful(metric: Metric, is_clean_perfect: bool) -> Metric:
    """Returns the metric, or what stands in for it if undamaged pictures equal their source."""
    return PSNR_OF_MEAN_MSE if metric == PSNR and is_clean_perfect else metric

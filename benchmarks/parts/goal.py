"""How often a goal finds the best of 60 choices, and with what share of the sweep's trials.

The trials are real. A large pool of them is run once, and its means are taken for the truth. Each
seed then draws its trials from the pool, the same ones for every choice, as a run would pair them.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import plan_of

from jobs.analysis.comparison.estimate import Series
from jobs.base.location import Location
from jobs.goal.race import Race, Result
from jobs.goal.standing import SCALE_COLUMNS, Question
from jobs.run import run_plan
from jobs.store.answer import Outcome
from jobs.store.manifest import StoredPoint, read_manifest
from jobs.sweep.goal import Goal
from parts import Row

POOL, TRIALS, SEEDS = 10_000, 1000, 1000
GRID = f"""
source: {{path: carphone, frames: 40, skip: 2}}
encoder: {{codec: h263, intra_refresh: cyclic}}
transport: {{bitrate: 256k, packets: segment, fec: {{kind: erasure, n: 20}}}}
channel: {{kind: gilbert, loss: 8%, burst: 2}}
sweep:
  transport.fec.k: [19, 18, 16, 14, 12]
  encoder.intra_refresh.rate: [0.02, 0.05, 0.1, 0.2]
  decoder.concealment: [copy, median, average]
trials: {POOL}
"""
# The best picture of all leaves about 1.1 % of its packets lost. So the first two bounds rule it
# out, the second only just, and the last does not.
BOUNDS = ("< 0.7%", "< 1%", "< 2%")
# A choice this near the best, in dB, counts as its equal.
EQUAL_WITHIN = 0.02

Pool = dict[str, dict[str, np.ndarray]]


def rows() -> Iterator[Row]:
    folder = Location.of("goal-pool")
    run_plan(plan_of(GRID), folder, workers=0)
    points = read_manifest(folder).points
    trials = pd.read_parquet("goal-pool/trials").sort_values("trial")
    pool = {
        str(point): {name: own[name].to_numpy(float) for name in (*SCALE_COLUMNS, "packet_loss")}
        for point, own in trials.groupby("point")
    }
    truth = trials.groupby("point")[["psnr_y", "packet_loss"]].mean()
    for text in BOUNDS:
        goal = Goal.model_validate({"maximise": "psnr_y", "subject_to": {"packet_loss": text}})
        question = Question.of(goal)
        allowed = truth.psnr_y[truth.packet_loss.map(question.bounds[0].is_met_by)]
        races = [_race(points, question, pool, seed) for seed in range(SEEDS)]
        winners = [
            r.standing for results, _ in races for r in results if r.outcome is Outcome.WINNER
        ]
        names = [each.point.point for each in winners]
        shortfall = allowed.max() - allowed.reindex(names)
        errors = np.array([each.merit for each in winners]) - truth.psnr_y[names].to_numpy()
        half_widths = [each.estimates[question.objective].half_width() for each in winners]
        share = np.mean([spent for _, spent in races]) / (len(points) * TRIALS)
        best, near = (np.sum(shortfall <= margin) / SEEDS for margin in (0, EQUAL_WITHIN))
        covered = np.mean(abs(errors) <= half_widths)
        yield Row(
            f"A goal on {len(points)} choices, with `packet_loss {text}`",
            f"{TRIALS:,} trials of each",
            f"the best in {best:.1%} of seeds, with {share:.1%} of the trials".replace("%", " %"),
        )
        yield Row(
            f"Its winner's PSNR, over {SEEDS:,} seeds",
            "the truth",
            f"within {EQUAL_WITHIN} dB of the best in {near:.1%}, off by {errors.mean():+.4f} dB "
            f"on average, and covered in {covered:.1%}".replace("%", " %"),
            is_detail=True,
        )


def _race(
    points: list[StoredPoint], question: Question, pool: Pool, seed: int
) -> tuple[list[Result], int]:
    """Returns the results of one seed's race, and the number of trials that it took."""
    draws = np.random.default_rng(seed).integers(POOL, size=(len(points) + 1) * TRIALS)

    def series_of(point: str, column: str, trials: range) -> Series:
        return Series(np.array(trials), pool[point][column][draws[trials.start : trials.stop]])

    spent = defaultdict[str, set[int]](set)
    race = Race(points, question, TRIALS, series_of)
    for stage in race.run():
        for point, trials in stage.items():
            spent[point].update(trials)
    return list(race.results.values()), sum(map(len, spent.values()))

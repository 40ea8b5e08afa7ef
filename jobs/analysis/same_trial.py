"""Follows one and the same trial of several points, so that they can be set side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags, Floats
from codec.model.decoding import DisplayedPicture
from jobs.analysis.comparison.overview import Row
from jobs.analysis.replay import QUANTILES, Choice, Replay
from jobs.base.errors import StoreError
from jobs.store.samples import Sample
from jobs.trials.scoring.calls import Timeline
from jobs.trials.scoring.figures import picture_figures
from jobs.trials.scoring.freeze_table import NOTHING
from jobs.trials.scoring.viewer import pictures_in_time

# A trial this close to its point's clean decode is undamaged.
_NO_DAMAGE_DB = 1e-6
# Nobody sees a difference between two pictures that are both above this.
_FLAWLESS_DB = 50


class Followed(NamedTuple):
    """One point's trial. The arrays have a value for each picture that was followed."""

    label: str
    replay: Replay
    psnr_y: Floats
    # These are by the replay's metric, in this trial and with nothing lost.
    quality: Floats
    clean: Floats | None
    timeline: Timeline | None

    @property
    def times(self) -> Floats:
        """When each picture was captured, in seconds."""
        return np.arange(len(self.psnr_y)) / float(self.replay.source.frame_rate)

    @property
    def seconds(self) -> float:
        return len(self.psnr_y) / float(self.replay.source.frame_rate)

    def picture_at(self, seconds: float) -> int:
        """Returns the number of the last picture that was captured by this time."""
        return int(self.times.searchsorted(seconds + 1e-9)) - 1

    def on_screen(self) -> Iterator[tuple[DisplayedPicture, bool]]:
        """Decodes what the viewer saw in each frame period, and yields it with whether it froze.

        A picture that is repeated only because the encoder skipped the next one is not frozen.
        """
        viewing = self.replay.viewing()
        if self.timeline and viewing.pictures_in_time:
            is_held = _frozen_in_time(self.timeline)[: len(self.psnr_y)]
            yield from zip(viewing.pictures_in_time, is_held.tolist(), strict=False)
            return
        before, is_frozen = None, False
        for shown in islice(viewing.pictures, len(self.psnr_y)):
            if not (is_frozen and shown.pixels is before):
                is_frozen = (
                    len(shown.concealed) > 0
                    and (before is None or np.array_equal(shown.pixels, before))
                    and bool(self.replay.holes(shown.concealed).all())
                )
            before = shown.pixels
            yield shown, is_frozen


def _frozen_in_time(timeline: Timeline) -> Flags:
    """Flags the frame periods in which a receiver that waits holds a picture for too long."""
    record = timeline.record
    [on_screen] = pictures_in_time(timeline.shown_ns[np.newaxis], record.clock)
    periods = np.arange(len(on_screen))
    held = periods - on_screen.searchsorted(on_screen)
    # A picture stands for those that were skipped after it, and the last one for all time.
    coded = np.append(np.flatnonzero(~record.is_skipped), 2 * len(periods))
    lasts = coded[coded.searchsorted(on_screen, "right")] - on_screen
    is_frozen: Flags = (held >= lasts) | (on_screen == NOTHING)
    return is_frozen


def common_trial(rows: Sequence[Row], samples: Mapping[str, Sample], choice: Choice) -> int:
    """Returns the worst or the median trial by these points' mean PSNR, which `samples` has.

    It is among the trials that they all have, and of those among the damaged ones if there are any.
    """
    if isinstance(choice, int):
        return choice
    rows = [row for row in rows if row["point"] in samples]
    found = [samples[row["point"]] for row in rows]
    if not rows or not len(trials := reduce(np.intersect1d, (each.trials for each in found))):
        raise StoreError(f"These points have no trial in common, so none is {choice}.")
    psnr_y = np.array([each.values[each.trials.searchsorted(trials)] for each in found])
    clean = np.array([[row["psnr_y_clean"]] for row in rows], np.float64)
    is_damaged = (abs(psnr_y - clean) > _NO_DAMAGE_DB).any(axis=0)
    among = is_damaged if is_damaged.any() else slice(None)
    return Sample(trials[among], psnr_y.mean(axis=0)[among]).ranked(QUANTILES[choice])


def follow(label: str, replay: Replay, seconds: float | None = None) -> Followed:
    """Runs a trial once, and checks it against its row.

    `seconds` ends a call under congestion control early, and then there is no row to check.
    """
    source = replay.source
    count = len(source.pictures)
    if seconds and replay.settings.controller and seconds * source.frame_rate < count:
        count = max(round(seconds * source.frame_rate), 1)
        # The last of those pictures are scored by what happens while later ones are sent.
        clock = replay.closed_loop.clock
        coded = count + clock.scored_after_ns // clock.period_ns + 1
        replay = replace(replay, coded=coded, stored_psnr_y=None)
    scores, timeline = replay.measured()
    figures = picture_figures(scores, source.size)
    if replay.differs(figures["psnr_y"][0, replay.new_meter().scored].mean()):
        raise StoreError(
            f"Trial {replay.trial} of point {replay.point} does not replay to its row."
        )
    column = replay.metric.column
    clean = replay.clean_scores
    return Followed(
        label,
        replay,
        figures["psnr_y"][0, :count],
        figures[column][0, :count],
        picture_figures(clean, source.size)[column][0] if clean else None,
        timeline,
    )


def most_different(trials: Sequence[Followed], seconds: float) -> tuple[float, float]:
    """Returns when the trials differ most in PSNR: the start of so many seconds, and a time in it.

    If they never differ, it returns when they look worst.
    """
    rate = float(max(each.replay.source.frame_rate for each in trials))
    times = np.arange(round(rate * max(each.seconds for each in trials))) / rate
    psnr_y = np.array([np.interp(times, each.times, each.psnr_y) for each in trials])
    psnr_y = psnr_y.clip(max=_FLAWLESS_DB)
    spread = np.ptp(psnr_y, axis=0)
    spread = spread if spread.any() else _FLAWLESS_DB - psnr_y[0]
    spread[times >= min(each.seconds for each in trials)] = -1
    spread[: min(each.replay.settings.source.unscored for each in trials)] = 0
    length = min(max(round(seconds * rate), 1), len(times))
    start = int(np.convolve(spread, np.ones(length), "valid").argmax())
    return times[start], times[start + spread[start : start + length].argmax()]

"""Draws the rows of calls' time lines: rates, size, queue, losses, repairs, delay and freezes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND
from channel.network.transmissions import DROPPED, FIRST_COMPETING, LOST
from codec.base.arrays import Floats, Integers, Records
from jobs.analysis.same_trial import Followed
from jobs.sweep.call_metrics import FREEZE_CAUSES
from jobs.trials.scoring.call_figures import delays_ms
from jobs.trials.scoring.calls import Timeline
from simctl.plots.style import COLOURS, evenly

_SHORTEST_BIN_SECONDS = 0.2
_MAX_BINS = 120
_MAX_MARKS = 1000
# A capacity above so many times the highest sending rate runs off the top of the plot.
_HEADROOM = 4
# The scale reaches at least this, so that a short queue looks short.
_SHORT_QUEUE_MS = 50


class Call:
    """The series of one call's first path, as far as the call was followed."""

    def __init__(
        self, timeline: Timeline, times: Floats, seconds: float, bin_seconds: float
    ) -> None:
        self.timeline, self.times = timeline, times
        path, clock = timeline.record.paths[0], timeline.record.clock
        self.edges = np.linspace(0, seconds, max(round(seconds / bin_seconds), 1) + 1)
        edges_ns = (self.edges * NS_PER_SECOND).astype(np.int64)
        own = path.transmissions[path.transmissions["sent_ns"] < edges_ns[-1]]
        others = path.all_transmissions[path.all_transmissions["flow"] >= FIRST_COMPETING]
        self.sent = _sent_kbps(own, edges_ns)
        self.competing = [
            _sent_kbps(others[others["flow"] == flow], edges_ns)
            for flow in np.unique(others["flow"])
        ]
        is_limited = path.capacity.is_limited
        self.capacity = path.capacity.bitrates(edges_ns) / 1000 if is_limited else np.empty(0)
        self.targets = path.target_bitrates[: len(times)] / 1000
        self.queue_ms = _longest_queueing_ms(own, edges_ns)
        self.delays_ms = delays_ms(timeline.shown_ns, clock)[: len(times)]
        self.heights = None if timeline.heights is None else timeline.heights[: len(times)]
        first_sent = own[~(own["is_resent"] | own["is_padding"])]
        pictures, firsts = np.unique(first_sent["picture"], return_index=True)
        keys = first_sent[firsts[path.headers.pictures["is_key"][pictures]]]
        events_ns = {
            "lost": own["sent_ns"][own["fate"] == LOST],
            "dropped": own["sent_ns"][own["fate"] == DROPPED],
            "resent": own["sent_ns"][own["is_resent"]],
            "restored by FEC": path.packets["received_ns"][path.packets["is_restored"]],
            "key picture": keys["sent_ns"][keys["picture"] > 0],
        }
        self.events = {
            name: each[each < edges_ns[-1]] / NS_PER_SECOND for name, each in events_ns.items()
        }


class CallRows:
    """The rows that these trials have anything to show in."""

    def __init__(self, trials: Sequence[Followed]) -> None:
        bin_seconds = max(_SHORTEST_BIN_SECONDS, *(each.seconds / _MAX_BINS for each in trials))
        self._calls = {
            each.replay.point: Call(each.timeline, each.times, each.seconds, bin_seconds)
            for each in trials
            if each.timeline
        }

    def rows(self) -> Iterator[tuple[str, float, Callable[[Axes, Followed], None]]]:
        """Yields each row's label, its height in inches, and what draws a trial's panel of it."""
        calls = self._calls.values()
        if not calls:
            return
        top = max(np.max([*each.sent, *each.targets, *np.ravel(each.competing)]) for each in calls)
        top = np.clip(max(each.capacity.max(initial=0) for each in calls), top, _HEADROOM * top)
        yield "rate\n(kbit/s)", 1.2, partial(self._draw, _draw_rates, top)
        heights = {
            int(height) for each in calls if each.heights is not None for height in each.heights
        }
        if len(heights) > 1:
            yield "height\n(pixels)", 0.6, partial(self._draw, _draw_heights, max(heights))
        if top := max(each.queue_ms.max() for each in calls):
            yield (
                "in the queue\n(ms)",
                0.8,
                partial(self._draw, _draw_queue, max(top, _SHORT_QUEUE_MS)),
            )
        happened = {name for each in calls for name, times in each.events.items() if len(times)}
        if names := [name for name in next(iter(calls)).events if name in happened]:
            yield "", 0.18 * len(names), partial(self._draw, partial(_draw_events, names), 0)
        top = max(np.nanmax([1, *each.delays_ms]) for each in calls)
        yield "delay (ms)\nand freezes", 1.1, partial(self._draw, _draw_delay, top)

    def caption(self) -> str:
        if not self._calls:
            return ""
        words = " Delay, freezes and quality stand at the time that each picture was captured."
        if any(len(each.timeline.record.paths) > 1 for each in self._calls.values()):
            words += " The packets are those of the first path."
        return words

    def _draw(
        self, draw: Callable[[Axes, Call], None], top: float, axes: Axes, trial: Followed
    ) -> None:
        if top:
            axes.set_ylim(0, 1.1 * top)
        if call := self._calls.get(trial.replay.point):
            draw(axes, call)


def _sent_kbps(copies: Records, edges_ns: Integers) -> Floats:
    sent_bytes = np.histogram(copies["sent_ns"], edges_ns, weights=copies["wire_bytes"])[0]
    kbps: Floats = 8e6 * sent_bytes / np.diff(edges_ns)
    return kbps


def _longest_queueing_ms(copies: Records, edges_ns: Integers) -> Floats:
    """Returns the longest time in the queue of the packets that entered it in each bin."""
    copies = copies[copies["left_ns"] != NEVER]
    longest_ns = np.zeros(len(edges_ns) - 1)
    bins = edges_ns.searchsorted(copies["sent_ns"], "right") - 1
    np.maximum.at(longest_ns, bins, copies["left_ns"] - copies["sent_ns"])
    return longest_ns / NS_PER_MS


def _draw_rates(axes: Axes, call: Call) -> None:
    if len(call.capacity):
        axes.stairs(call.capacity, call.edges, fill=True, color="0.85", label="capacity")
    for kbps in call.competing:
        axes.stairs(kbps, call.edges, baseline=None, color="0.5", lw=0.6, label="each other flow")
    axes.stairs(call.sent, call.edges, baseline=None, color=COLOURS[0], label="sent")
    if len(call.targets):
        axes.plot(call.times, call.targets, color=COLOURS[1], linewidth=1, label="target")


def _draw_heights(axes: Axes, call: Call) -> None:
    if call.heights is not None:
        axes.step(call.times, call.heights, where="post", color="black", linewidth=1)


def _draw_queue(axes: Axes, call: Call) -> None:
    axes.stairs(call.queue_ms, call.edges, fill=True, color="0.5")


def _draw_events(names: Sequence[str], axes: Axes, call: Call) -> None:
    marks = [evenly(call.events[name].tolist(), _MAX_MARKS) for name in names]
    rows = np.arange(len(names)).repeat(list(map(len, marks)))
    axes.plot(np.concatenate(marks), rows, "|", color="black", markersize=7, markeredgewidth=0.7)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)


def _draw_delay(axes: Axes, call: Call) -> None:
    count = len(call.times)
    causes, lengths = call.timeline.causes[:count], call.timeline.frozen_ns[:count] / NS_PER_SECOND
    for cause in np.unique(causes[causes >= 0]):
        axes.broken_barh(
            np.c_[call.times, lengths][causes == cause].tolist(),
            (0, 1),
            transform=axes.get_xaxis_transform(),
            color=COLOURS[cause],
            linewidth=0.3,
            label=f"frozen by {FREEZE_CAUSES[cause].title}",
        )
    axes.plot(call.times, call.delays_ms, ".", color="black", markersize=2, rasterized=count > 2000)

"""Plots one call over time: capacity, rates, size, queue, losses, repairs, delay and stalls."""

import numpy as np
from matplotlib.axes import Axes

from channel.call.record import PathRecord
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND
from channel.network.transmissions import DROPPED, FIRST_COMPETING, LOST
from jobs.trials.scoring.call_figures import delays_ms
from jobs.trials.scoring.calls import Timeline
from simctl.plots.style import COLOURS, Captioned, Plot, evenly, set_title

_SHORTEST_BIN_NS = 200 * NS_PER_MS
_MAX_BINS = 300
_MAX_MARKS = 2000
# A capacity above so many times the highest sending rate runs off the top of the plot.
_HEADROOM = 4


def timeline_figure(timeline: Timeline, name: str, title: str) -> Captioned:
    """Draws a call. Of several paths, it shows the first. `name` is that of the figure's files."""
    heights = (3, 2, 2.4, 3) if timeline.heights is None else (4, 1.4, 2, 2.4, 3)
    figure = Plot((7.5, 0.54 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    rates, *_, queue, events, delay = panels
    clock = timeline.record.clock
    duration_ns = clock.duration_ns
    bins = min(max(duration_ns // _SHORTEST_BIN_NS, 1), _MAX_BINS)
    edges_ns = np.linspace(0, duration_ns, bins + 1).astype(np.int64)
    path = timeline.record.paths[0]
    _draw_rates(rates, path, edges_ns, clock.captured_ns)
    if timeline.heights is not None:
        _draw_heights(panels[1], timeline.heights, clock.captured_ns)
    _draw_queue(queue, path, edges_ns)
    _draw_events(events, path)
    _draw_delay(delay, timeline)
    for axes in panels:
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.yaxis.label.set_size(9)
    set_title(rates, title)
    delay.set_xlabel("time (s)")
    delay.set_xlim(0, (duration_ns + clock.scored_after_ns) / NS_PER_SECOND)
    caption = (
        "The call with the median time in the W3C's stalls, which are shaded. Each picture's delay "
        "stands at the time that it was shown."
    )
    if len(timeline.record.paths) > 1:
        caption += " The packets are those of the first path."
    return Captioned(name, figure, caption)


def _draw_rates(
    axes: Axes, path: PathRecord, edges_ns: np.ndarray, captured_ns: np.ndarray
) -> None:
    seconds = edges_ns / NS_PER_SECOND
    others = path.all_transmissions[path.all_transmissions["flow"] >= FIRST_COMPETING]
    flows = [others[others["flow"] == flow] for flow in np.unique(others["flow"])]
    own, *competing = (_sent_kbps(each, edges_ns) for each in (path.transmissions, *flows))
    top = np.max([own, *competing])
    if path.capacity.is_limited:
        capacity = path.capacity.bitrates(edges_ns) / 1000
        axes.stairs(capacity, seconds, fill=True, color="0.85", label="capacity")
        top = np.clip(capacity.max(), top, _HEADROOM * top)
    for number, kbps in enumerate(competing):
        label = None if number else "each other flow"
        axes.stairs(kbps, seconds, baseline=None, color=COLOURS[2], linewidth=0.7, label=label)
    axes.stairs(own, seconds, baseline=None, color=COLOURS[0], label="sent")
    if len(targets := path.target_bitrates / 1000):
        axes.plot(captured_ns / NS_PER_SECOND, targets, color=COLOURS[1], lw=1, label="target")
        top = max(top, targets.max())
    axes.set_ylim(0, 1.3 * max(top, 1))
    axes.set_ylabel("kbit/s")
    axes.legend(loc="upper right", ncols=4, edgecolor="none", fontsize=9, borderaxespad=0)


def _sent_kbps(copies: np.ndarray, edges_ns: np.ndarray) -> np.ndarray:
    sent_bytes = np.histogram(copies["sent_ns"], edges_ns, weights=copies["wire_bytes"])[0]
    kbps: np.ndarray = 8e6 * sent_bytes / np.diff(edges_ns)
    return kbps


def _draw_heights(axes: Axes, heights: np.ndarray, captured_ns: np.ndarray) -> None:
    axes.step(captured_ns / NS_PER_SECOND, heights, where="post", color=COLOURS[0], linewidth=1)
    axes.set_yticks(np.unique([heights.min(), heights.max()]))
    axes.set_ylim(0, 1.2 * heights.max())
    axes.set_ylabel("height (px)")


def _draw_queue(axes: Axes, path: PathRecord, edges_ns: np.ndarray) -> None:
    """Draws the longest time in the queue of the packets that entered it in each bin."""
    copies = path.transmissions
    copies = copies[(copies["left_ns"] != NEVER) & (copies["sent_ns"] < edges_ns[-1])]
    longest_ns = np.zeros(len(edges_ns) - 1)
    bins = edges_ns.searchsorted(copies["sent_ns"], "right") - 1
    np.maximum.at(longest_ns, bins, copies["left_ns"] - copies["sent_ns"])
    axes.stairs(longest_ns / NS_PER_MS, edges_ns / NS_PER_SECOND, fill=True, color=COLOURS[5])
    axes.set_ylim(0, 1.1 * max(longest_ns.max() / NS_PER_MS, 1))
    axes.set_ylabel("in queue (ms)")


def _draw_events(axes: Axes, path: PathRecord) -> None:
    copies = path.transmissions
    packets = path.packets
    first_sent = copies[~(copies["is_resent"] | copies["is_padding"])]
    pictures, firsts = np.unique(first_sent["picture"], return_index=True)
    keys = first_sent[firsts[path.headers.pictures["is_key"][pictures]]]
    events = {
        "lost": (copies["left_ns"][copies["fate"] == LOST], COLOURS[1]),
        "dropped": (copies["sent_ns"][copies["fate"] == DROPPED], COLOURS[3]),
        "resent": (copies["sent_ns"][copies["is_resent"]], COLOURS[0]),
        "restored by FEC": (packets["received_ns"][packets["is_restored"]], COLOURS[2]),
        "key picture": (keys["sent_ns"], COLOURS[6]),
    }
    for row, (times_ns, colour) in enumerate(events.values()):
        seconds = np.array(evenly(times_ns[times_ns != NEVER], _MAX_MARKS)) / NS_PER_SECOND
        axes.plot(seconds, np.full(len(seconds), row), "|", color=colour, markersize=7)
    axes.set_yticks(range(len(events)), events)
    axes.set_ylim(len(events) - 0.4, -0.6)


def _draw_delay(axes: Axes, timeline: Timeline) -> None:
    clock = timeline.record.clock
    shown = np.flatnonzero(timeline.shown_ns != NEVER)
    before_first_ns = clock.playout_delay_ns - clock.period_ns
    last_ns = timeline.shown_ns[shown[-1]] if len(shown) else before_first_ns
    ends_ns = np.append(timeline.shown_ns, last_ns + timeline.stalls_ns[-1])
    stalls = np.flatnonzero(timeline.stalls_ns)
    spans = np.c_[ends_ns[stalls] - timeline.stalls_ns[stalls], timeline.stalls_ns[stalls]]
    axes.broken_barh(
        (spans / NS_PER_SECOND).tolist(),
        (0, 1),
        transform=axes.get_xaxis_transform(),
        color=COLOURS[1],
        alpha=0.25,
        linewidth=0,
    )
    delays = delays_ms(timeline.shown_ns, clock)[shown]
    seconds = timeline.shown_ns[shown] / NS_PER_SECOND
    axes.plot(seconds, delays, ".", color=COLOURS[0], markersize=3, rasterized=len(shown) > 5000)
    axes.set_ylim(0, 1.15 * delays.max(initial=1))
    axes.set_ylabel("delay (ms)")

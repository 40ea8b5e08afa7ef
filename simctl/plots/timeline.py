"""Plots one call over time: capacity, sending rate, queue, losses, repairs, delay and stalls."""

import numpy as np
from matplotlib.axes import Axes

from channel.network.call import Call
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND
from channel.network.state import DROPPED, LOST
from jobs.trials.network.pipeline import Timeline
from jobs.trials.scoring.call_figures import delays_ms
from simctl.plots.style import COLOURS, Captioned, Plot, evenly, set_title

_SHORTEST_BIN_NS = 200 * NS_PER_MS
_MAX_BINS = 300
_MAX_MARKS = 2000
# A capacity above so many times the highest sending rate runs off the top of the plot.
_HEADROOM = 4


def timeline_figure(timeline: Timeline, name: str, title: str) -> Captioned:
    """Draws a call. Of several paths, it shows the first. `name` is that of the figure's files."""
    figure = Plot((7.5, 5.6), layout="constrained")
    rates, queue, events, delay = figure.subplots(4, sharex=True, height_ratios=(3, 2, 2.4, 3))
    duration_ns = timeline.clock.duration_ns
    bins = min(max(duration_ns // _SHORTEST_BIN_NS, 1), _MAX_BINS)
    edges_ns = np.linspace(0, duration_ns, bins + 1).astype(np.int64)
    call = timeline.calls[0]
    _draw_rates(rates, call, edges_ns)
    _draw_queue(queue, call, edges_ns)
    _draw_events(events, call)
    _draw_delay(delay, timeline)
    for axes in (rates, queue, events, delay):
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.yaxis.label.set_size(9)
    set_title(rates, title)
    delay.set_xlabel("time (s)")
    delay.set_xlim(0, (duration_ns + timeline.clock.scored_after_ns) / NS_PER_SECOND)
    caption = (
        "The call with the median time stalled. Its stalls are shaded, and each picture's delay "
        "stands at the time that it was shown."
    )
    if len(timeline.calls) > 1:
        caption += " The packets are those of the first path."
    return Captioned(name, figure, caption)


def _draw_rates(axes: Axes, call: Call, edges_ns: np.ndarray) -> None:
    copies = call.transmissions
    sent_bytes = np.histogram(copies["sent_ns"], edges_ns, weights=copies["wire_bytes"])[0]
    kbps = 8e6 * sent_bytes / np.diff(edges_ns)
    seconds = edges_ns / NS_PER_SECOND
    top = kbps.max()
    if call.capacity.is_limited:
        capacity = call.capacity.bitrates(edges_ns) / 1000
        axes.stairs(capacity, seconds, fill=True, color="0.85", label="capacity")
        top = np.clip(capacity.max(), top, _HEADROOM * top)
    axes.stairs(kbps, seconds, baseline=None, color=COLOURS[0], label="sent")
    axes.set_ylim(0, 1.3 * max(top, 1))
    axes.set_ylabel("kbit/s")
    axes.legend(loc="upper right", ncols=2, edgecolor="none", fontsize=9, borderaxespad=0)


def _draw_queue(axes: Axes, call: Call, edges_ns: np.ndarray) -> None:
    """Draws the longest time in the queue of the packets that entered it in each bin."""
    copies = call.transmissions
    copies = copies[(copies["left_ns"] != NEVER) & (copies["sent_ns"] < edges_ns[-1])]
    longest_ns = np.zeros(len(edges_ns) - 1)
    bins = edges_ns.searchsorted(copies["sent_ns"], "right") - 1
    np.maximum.at(longest_ns, bins, copies["left_ns"] - copies["sent_ns"])
    axes.stairs(longest_ns / NS_PER_MS, edges_ns / NS_PER_SECOND, fill=True, color=COLOURS[5])
    axes.set_ylim(0, 1.1 * max(longest_ns.max() / NS_PER_MS, 1))
    axes.set_ylabel("in queue (ms)")


def _draw_events(axes: Axes, call: Call) -> None:
    copies = call.transmissions
    packets = call.packets
    first_packets = np.cumsum(call.pictures["releases"]) - call.pictures["releases"]
    keys = first_packets[call.pictures["is_key"]]
    events = {
        "lost": (copies["left_ns"][copies["fate"] == LOST], COLOURS[1]),
        "dropped": (copies["sent_ns"][copies["fate"] == DROPPED], COLOURS[3]),
        "resent": (copies["sent_ns"][copies["is_resent"]], COLOURS[0]),
        "restored by FEC": (packets["received_ns"][packets["is_restored"]], COLOURS[2]),
        "key picture": (packets["sent_ns"][keys[keys < len(packets)]], COLOURS[6]),
    }
    for row, (times_ns, colour) in enumerate(events.values()):
        seconds = np.array(evenly(times_ns[times_ns != NEVER], _MAX_MARKS)) / NS_PER_SECOND
        axes.plot(seconds, np.full(len(seconds), row), "|", color=colour, markersize=7)
    axes.set_yticks(range(len(events)), events)
    axes.set_ylim(len(events) - 0.4, -0.6)


def _draw_delay(axes: Axes, timeline: Timeline) -> None:
    clock = timeline.clock
    shown = np.flatnonzero(timeline.shown_ns != NEVER)
    last_ns = timeline.shown_ns[shown[-1]] if len(shown) else clock.least_delay_ns - clock.period_ns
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

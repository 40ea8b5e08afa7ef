"""Says what a report's answer holds for: the clip, the encoding, the channel and the trials."""

from collections.abc import Iterator
from pathlib import PurePath

from jobs.analysis.comparison.overview import Overview
from jobs.sweep.layers import flatten
from simctl.plots.units import described, words
from simctl.report.findings import Finding

# The keys of each line, or how they begin.
_TOPICS = {
    "Clip": ("source.",),
    "Sender": ("encoder.codec", "encoder.qp", "encoder.bitrate", "transport.bitrate"),
    "Repair": ("feedback.kind", "transport.fec.", "congestion.kind"),
    "Path": ("channel.", "network."),
    "Receiver": ("playout.", "decoder.concealment.kind"),
}


def scope(overview: Overview) -> Iterator[Finding]:
    """Yields the settings that the sweep names and all its points share, and then the trials."""
    first, *others = (flatten(point.settings) for point in overview.manifest.points)
    named = dict.fromkeys(["source.path", "encoder.codec", *flatten(overview.manifest.sweep.base)])
    shared = [
        key for key in named if key in first and all(first[key] == e.get(key) for e in others)
    ]
    for topic, starts in _TOPICS.items():
        keys = [key for key in shared if key.startswith(starts) and first[key] is not None]
        values = [PurePath(str(first[k])).name if k.endswith(".path") else first[k] for k in keys]
        if keys:
            yield Finding(topic, [described(overview, keys, values)])
    counts = [row["trials"] for row in overview.rows]
    span = " to ".join(dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts))))
    text = f"{span} for each row. An interval is 95 %, and covers the channel's randomness"
    if overview.averaged:
        over = " and ".join(words(overview, key) for key in overview.averaged)
        yield Finding("Trials", [f"{text} and the spread from one {over} to another."])
    else:
        yield Finding("Trials", [f"{text}, but not other clips or networks."])

"""Fuzzes the readers of traces and of raw video. Each gives a result, or an error of its own."""

import logging
import re
from contextlib import suppress
from typing import get_args

import numpy as np

from channel.errors import TraceError
from channel.traces.options import Format, TraceOptions
from channel.traces.reader import read_bit_errors, read_losses
from codec.base.errors import VideoError
from codec.video.source import SourceSettings, load_clip
from tests.support import traces

FORMATS = get_args(Format)


class Trace:
    """Any bytes, as a trace or a pattern."""

    def __init__(self, path, examples):
        self._path, self.examples = path, list(examples)

    def run(self, data):
        self._path.write_bytes(data)
        stated = TraceOptions(FORMATS[len(data) % len(FORMATS)], column=len(data) % 3 or None)
        for read, options in ((read_losses, TraceOptions()), (read_bit_errors, stated)):
            with suppress(TraceError):
                flags = read(self._path, options)
                assert len(flags) and flags.dtype == np.bool_ and flags.ndim == 1
        with suppress(TraceError):
            assert not read_losses(self._path, TraceOptions(), sent=self._path).any()


class RawName:
    """Any text, as the name of a raw clip."""

    examples = (
        b"16x8_60_10b_709_420",
        b"16x8_2997fps_uyvy",
        b"16x8_yuv444p12be_packed",
        b"16x8.v210",
    )

    def __init__(self, folder):
        self._folder = folder

    def run(self, data):
        file = self._folder / ("a_" + re.sub("[^ -.0-~]", "", data[:80].decode("latin-1")) + ".yuv")
        file.write_bytes(bytes([2]) * 3072)
        with suppress(VideoError):
            clip = load_clip(file, SourceSettings())
            assert clip.frame_rate > 0 and clip.pictures.shape[1] == clip.size.picture_bytes
        file.unlink()


def input_targets(path):
    logging.disable(logging.WARNING)
    lost = np.array([0, 1, 0, 0, 1, 1, 0, 0, 0, 0], bool)
    numbers = 65530 + np.flatnonzero(~lost)
    text, words = "# flags\r\n0,1.0,0\r\n", bytes.fromhex("7f008100216b206b") * 4
    tables, arrivals = traces.tables(lost), traces.arrivals(numbers)
    arrays = [tables.pop(name) for name in [*tables] if name.startswith(("npy", "Parquet"))]
    captures = [arrivals.pop(name) for name in ("pcap", "pcapng", "rtpdump")]
    captures.append(traces.pcap([traces.ipv6(traces.udp(traces.rtp(n))) for n in numbers], 101))
    logs = [traces.linux_ping(lost).encode(), traces.evalvid(numbers).encode(), *arrivals.values()]
    examples = {
        "flags": [b"0010\n1", text.encode(), text.encode("utf-16"), words, words[::2]],
        "tables and JSON": tables.values(),
        "npy and Parquet": arrays,
        "logs and lists": logs,
        "captures": captures,
        "archives": [pack(b"0010\n" * 9) for pack in traces.PACKERS.values()],
    }
    targets = {name: Trace(path, found) for name, found in examples.items()}
    return targets | {"names of raw clips": RawName(path.parent)}

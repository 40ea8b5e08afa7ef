"""Measures VMAF with the libvmaf inside PyAV's FFmpeg.

VMAF (Li, Aaron, Katsavounidis, Moorthy and Manohara 2016) combines measures of detail with the
amount of motion. It takes that motion from the source alone, between a picture and its two
neighbours. So a picture's score does not depend on what was displayed before or after it.
"""

import gc
import json
import tempfile
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import av
import numpy as np

from codec.base.arrays import Bytes, Floats
from codec.base.errors import VideoError
from codec.metrics.catalogue import VMAF
from codec.metrics.meter import Meter
from codec.video.clip import Clip
from codec.video.footage import plane_rows
from codec.video.size import Size

# This is libvmaf's default, for a 1080p television at three times its height.
MODEL = "vmaf_v0.6.1"


class VmafMeter(Meter):
    """Gives each picture the score that it has when libvmaf is run over the whole clip."""

    def __init__(self, source: Clip, receivers: int) -> None:
        self._source = source
        self._filters = [_Filter(source.size) for _ in range(receivers)]
        self._numbers: list[int] = []

    def add(self, number: int, original: Bytes, pictures: Bytes, padded: Size) -> None:
        if number and not self._numbers:
            self._add_neighbour(number - 1)
        self._numbers.append(number)
        size = self._source.size
        reference = _frame(original, size.width, size)
        for each, picture in zip(self._filters, pictures, strict=True):
            each.push(_frame(picture, padded.width, size), reference)

    def finish(self) -> Floats:
        if (after := self._numbers[-1] + 1) < len(self._source.pictures):
            self._add_neighbour(after)
        logs = _logs_of(self._filters)
        scores = np.array([[frame["metrics"]["vmaf"] for frame in log["frames"]] for log in logs])
        first = int(self._numbers[0] > 0)
        return scores[:, first : first + len(self._numbers)]

    def _add_neighbour(self, number: int) -> None:
        """Adds a source picture just outside the run, for the sake of the motion next to it."""
        size = self._source.size
        frame = _frame(self._source.pictures[number], size.width, size)
        for each in self._filters:
            each.push(frame, frame)


@cache
def vmaf_versions() -> dict[str, str]:
    """Returns the model's name and libvmaf's version. Raises a VideoError if it cannot run."""
    size = Size(2 * VMAF.min_side, 2 * VMAF.min_side)
    probe = _Filter(size)
    frame = _frame(np.zeros(size.area, np.uint8), size.width, size)
    probe.push(frame, frame)
    [log] = _logs_of([probe])
    return {"model": MODEL, "libvmaf": log["version"]}


class _Filter:
    """One instance of FFmpeg's libvmaf filter. It writes its scores to a file when it is freed."""

    def __init__(self, size: Size) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="simctl-")
        self.log = Path(self._folder.name) / "vmaf.json"
        self._count = 0
        try:
            self._graph, self._inputs = _graph(size, self.log)
        except (ValueError, av.FFmpegError):
            raise VideoError(
                f"metrics: vmaf needs libvmaf with its model {MODEL}, and this PyAV "
                f"({av.__version__}) was built without. Leave vmaf out, or install PyAV's wheel: "
                "pip install --force-reinstall --only-binary av av"
            ) from None

    def push(self, displayed: av.VideoFrame, reference: av.VideoFrame) -> None:
        for buffer, frame in zip(self._inputs, (displayed, reference), strict=True):
            frame.pts = self._count
            buffer.push(frame)
        self._count += 1
        self._graph.pull()

    def release(self) -> None:
        del self._graph, self._inputs

    def read_log(self) -> Any:
        with self._folder:
            return json.loads(self.log.read_bytes())


def _graph(size: Size, log: Path) -> tuple[av.filter.Graph, list[Any]]:
    """Returns a filter graph on one thread, and its inputs: the displayed video and the source."""
    graph = av.filter.Graph()
    graph.threads = 1
    vmaf = graph.add("libvmaf", model=f"version={MODEL}", log_path=str(log), log_fmt="json")
    inputs = []
    for number in range(2):
        buffer = graph.add_buffer(None, size.width, size.height, "yuv420p", None, Fraction(1))
        buffer.link_to(vmaf, 0, number)
        inputs.append(buffer)
    vmaf.link_to(graph.add("buffersink"))
    graph.configure()
    return graph, inputs


def _logs_of(filters: list[_Filter]) -> list[Any]:
    """Frees the filters, and returns what each has written."""
    for each in filters:
        each.release()
    # PyAV's graph and its nodes refer to each other, so only the garbage collector frees them. They
    # are usually still young, and a full collection takes as long as four HD pictures.
    gc.collect(generation=1)
    if not all(each.log.exists() for each in filters):
        gc.collect()
    return [each.read_log() for each in filters]


def _frame(picture: Bytes, stride: int, size: Size) -> av.VideoFrame:
    """Returns a frame with a picture's luma. The model does not look at chroma."""
    frame = av.VideoFrame(*size, "yuv420p")
    luma = picture[: stride * size.height].reshape(size.height, stride)
    plane_rows(frame)[0][:] = luma[:, : size.width]
    return frame

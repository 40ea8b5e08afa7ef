"""Compiles the decoder's kernels in a second process, while this one compiles the encoder's.

Numba compiles on one core, and the two halves take about equally long. The second process decodes
a stream that needs no encoder, and leaves its kernels in the cache. Nothing depends on it: what it
does not compile is compiled when it is first needed.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numba.core import event

from codec.base.arrays import frozen
from codec.dsp.lanes import LANES
from codec.model.bitstream import Bitstream
from codec.model.decoding import ReceivedStream
from codec.resilience.decoder_settings import DecoderSettings
from codec.streams import prepare_stream
from codec.video.clip import Clip
from jobs.base.versions import ROOT

# A stream, and the receivers that are to decode it.
Sample = tuple[Bitstream, Collection[DecoderSettings]]


class _Starter(event.Listener):  # type: ignore[misc]
    """Starts the second process as soon as this one finds a kernel missing from the cache."""

    def __init__(self, clip: Clip, samples: list[Sample]) -> None:
        self._work = pickle.dumps((clip, samples))
        self._has_tried = not samples
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        if self._has_tried:
            return
        self._has_tried = True
        search_path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT)]))
        with suppress(OSError), tempfile.TemporaryFile() as work:
            # Writing to a pipe would wait until the process has made its imports.
            work.write(self._work)
            work.seek(0)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=work,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": search_path},
            )

    def on_end(self, _: Any) -> None:
        """Does nothing. Numba requires a listener to have this method."""


@contextmanager
def compiling_decoders(clip: Clip, samples: list[Sample]) -> Iterator[None]:
    """Has the samples' kernels compiled while the block runs, if the block compiles any.

    It then waits for them. `clip` is the source that each stream is scored against.
    """
    starter = _Starter(clip, samples)
    try:
        with event.install_listener("numba:compile", starter):
            yield
        if starter.process:
            starter.process.wait()
    finally:
        if starter.process:
            starter.process.kill()
            starter.process.wait()


def _decode_samples(clip: Clip, samples: list[Sample]) -> None:
    # A writable array would be another type to numba, and so another kernel.
    clip = replace(clip, pictures=frozen(np.array(clip.pictures)))
    for bitstream, receivers in samples:
        stream = prepare_stream(bitstream)
        arrived = np.ones((LANES, bitstream.segment_count), np.bool_)
        arrived[:, -1] = False
        for settings in receivers:
            # A single trial and a full set of SIMD lanes are decoded by different kernels.
            for count in (1, LANES):
                stream.score(ReceivedStream(arrived[:count]), clip, settings)


if __name__ == "__main__":
    _decode_samples(*pickle.load(sys.stdin.buffer))

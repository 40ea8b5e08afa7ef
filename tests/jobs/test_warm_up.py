"""The kernels that a second process compiles are the ones that trials need."""

import io
import os
import subprocess
import sys
from fractions import Fraction

import av
import pytest

from codec.h263.encoder.grey_stream import grey_stream
from codec.video.size import NAMED_SIZES

_PROGRAM = """
import numpy as np
from numba import njit
from numba.core import event
from codec.registry import CODECS
from codec.model.decoding import ReceivedStream
from codec.resilience.decoder_settings import DecoderSettings
from codec.streams import prepare_stream
from jobs.execution.second_compiler import compiling_decoders
from tests.support.video import built_in

clip, receiver = built_in("carphone", frames=3), DecoderSettings()
bitstream = CODECS["h263"].stream_without_encoder(clip)
with compiling_decoders(clip, [(bitstream, [receiver])]):
    njit(lambda: 0)()
with event.install_recorder("numba:compile") as compiled:
    for trials in (2, 64):
        arrived = np.tile([True, False, True], (trials, 1))
        prepare_stream(bitstream).score(ReceivedStream(arrived), clip, receiver)
print(len(compiled.buffer))
"""


def test_ffmpeg_decodes_the_stream_that_needs_no_encoder_as_grey():
    stream = grey_stream(NAMED_SIZES["sqcif"], Fraction(1), 4)
    with av.open(io.BytesIO(bytes(stream)), format="h263") as file:
        pictures = [frame.to_ndarray() for frame in file.decode()]
    assert [(each.shape, each.min(), each.max()) for each in pictures] == [
        ((144, 128), 128, 128)
    ] * 4


@pytest.mark.slow
def test_nothing_is_left_to_compile_for_decoding(pytestconfig, tmp_path):
    environment = os.environ | {"SIMCTL_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", _PROGRAM]
    assert subprocess.check_output(command, cwd=pytestconfig.rootpath, env=environment) == b"0\n"

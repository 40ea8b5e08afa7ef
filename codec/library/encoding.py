"""Encodes a clip with a library's encoder."""

import pickle
import re
import subprocess
import sys
from fractions import Fraction
from functools import lru_cache
from typing import cast

import av
import numpy as np
from av.video.frame import PictureType

from codec.base.errors import VideoError
from codec.h263.encoder.settings import EncoderSettings
from codec.library import LIBRARY_CODECS
from codec.library.base import EncoderRequest, LibraryCodec
from codec.library.options import options_for, unknown_option
from codec.model.bitstream import Bitstream
from codec.model.encoder import is_intra
from codec.resilience.refresh.cyclic import Cyclic
from codec.video.clip import Clip
from codec.video.ffmpeg_log import captured_warnings
from codec.video.footage import frame_from
from codec.video.padding import pad
from codec.video.size import Size

_SHORTEST_SIDE = 16
_LOWEST_BITRATE, _HIGHEST_BITRATE = 1000, 10**9
# How the wrappers mention an option that their library rejects, before they carry on without it.
_REJECTION = re.compile(
    r"(?:Error parsing option|Unknown option:|Invalid value for) '?([^ :]+?)\.?[ :\n]"
)


def coded_size(size: Size) -> Size:
    """The libraries take only even sides. What is added is neither shown nor scored."""
    return Size(*(max(side, _SHORTEST_SIDE) for side in size.rounded_up(2)))


def encode_with_library(clip: Clip, settings: EncoderSettings, bitrate: float | None) -> Bitstream:
    """One pass, at `bitrate` or else at the settings' quantiser."""
    lasting = LIBRARY_CODECS[settings.codec].lasting_options
    apart = not settings.sorted_options.reading.keys().isdisjoint(lasting)
    return (_encode_in_own_process if apart else _encode)(clip, settings, bitrate)


def _encode(clip: Clip, settings: EncoderSettings, bitrate: float | None) -> Bitstream:
    codec, request = (
        LIBRARY_CODECS[settings.codec],
        _request(settings, coded_size(clip.size), clip.frame_rate, bitrate),
    )
    with settings.options.made_safe(codec) as options:
        return _coded(clip, settings, _opened(codec, request, options))


def _encode_in_own_process(
    clip: Clip, settings: EncoderSettings, bitrate: float | None
) -> Bitstream:
    """Not through `multiprocessing`, which would run the user's script again."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((clip, settings, bitrate)),
        capture_output=True,
        check=False,
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise VideoError(said or f"The encoder crashed, with the status {done.returncode}.")
    bitstream: Bitstream = pickle.loads(done.stdout)
    return bitstream


def _coded(clip: Clip, settings: EncoderSettings, context: av.VideoCodecContext) -> Bitstream:
    codec, size = LIBRARY_CODECS[settings.codec], coded_size(clip.size)
    packets = []
    for number, picture in enumerate(clip.pictures):
        frame = frame_from(pad(picture, clip.size, size).tobytes(), size, "yuv420p")
        frame.pts = number
        if is_intra(number, settings.intra_period):
            frame.pict_type = PictureType.I
        packets += context.encode(frame)
    packets += context.encode(None)
    if context.has_b_frames or [packet.pts for packet in packets] != list(range(number + 1)):
        raise VideoError(
            f"With these encoder.options, {codec.encoder} reorders or drops pictures. "
            "A call sends each at once, as simctl does."
        )
    pictures = tuple(codec.segments(bytes(packet)) for packet in packets)
    return Bitstream(clip.size, clip.frame_rate, pictures, codec=settings.codec)


@lru_cache(maxsize=256)
def check_encoder(
    settings: EncoderSettings, size: Size, frame_rate: Fraction, bitrate: int | None
) -> None:
    """Raises what an encoding would, at the cost of one black picture."""
    encode_with_library(
        Clip(size, frame_rate, np.zeros((1, size.picture_bytes), np.uint8)), settings, bitrate
    )


def _request(
    settings: EncoderSettings, size: Size, frame_rate: Fraction, bitrate: float | None
) -> EncoderRequest:
    refresh = settings.intra_refresh
    period = round(1 / refresh.rate) if isinstance(refresh, Cyclic) and refresh.rate else 0
    target_bitrate = (
        round(min(max(bitrate, _LOWEST_BITRATE), _HIGHEST_BITRATE)) if bitrate else None
    )
    return EncoderRequest(
        size, frame_rate, settings.qp, target_bitrate, settings.intra_period, period, settings.sync
    )


def _opened(
    codec: LibraryCodec, request: EncoderRequest, given: dict[str, str]
) -> av.VideoCodecContext:
    for name in (codec.encoder, codec.decoder):
        if name not in av.codecs_available:
            raise VideoError(
                f"This PyAV ({av.__version__}) was built without {name}. Install its wheel: "
                "pip install --force-reinstall --only-binary av av"
            )
    context = cast(av.VideoCodecContext, av.CodecContext.create(codec.encoder, "w"))
    context.width, context.height = request.size
    context.pix_fmt, context.thread_count = "yuv420p", 1
    context.framerate, context.time_base = request.frame_rate, 1 / request.frame_rate
    with captured_warnings() as complaints:
        wrapped = [option.name for option in context.supported_options.private]
        context.options = options_for(codec, request, given, wrapped)
        complaints.clear()
        try:
            context.open()
        except av.FFmpegError as error:
            said = " ".join(text.strip() for *_, text in complaints) or error.strerror
            asked = f"encoder.options {', '.join(given)}" if given else "these settings"
            raise VideoError(
                f"{codec.encoder} cannot code {request.size} with {asked}: {said}"
            ) from None
    for rejected in filter(None, (_REJECTION.match(text) for *_, text in complaints)):
        raise unknown_option(codec, rejected[1])
    return context


if __name__ == "__main__":
    try:
        pickle.dump(_encode(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    except VideoError as refusal:
        sys.exit(str(refusal))

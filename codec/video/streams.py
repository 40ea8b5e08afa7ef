"""Opens the video stream of a file with PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import cast

import av
from av.stream import Disposition

from codec.base.errors import VideoError
from codec.video.size import Size

# The decoder outputs whatever it has, even before a key picture.
SHOW_DAMAGE = {"flags": "+output_corrupt", "flags2": "+showall"}
# This is the start code and the header of HEVC's sequence parameter set.
HEVC_PARAMETER_SET = b"\0\0\1\x42\x01"
_PROBED_BYTES = 4 << 20


@contextmanager
def opened_video(path: Path) -> Iterator[av.VideoStream]:
    """Opens the file's main video stream.

    Any FFmpeg error, on opening or within the `with` block, becomes a VideoError.
    """
    try:
        with _open(path) as container:
            yield _main_stream(path, container)
    except av.FFmpegError as error:
        raise VideoError(
            f"{path} cannot be read: it is truncated, damaged or no video ({error.strerror})."
        ) from error


def packets_of(stream: av.VideoStream) -> Iterator["av.Packet[av.VideoStream]"]:
    """Returns an iterator over the stream's coded packets."""
    return cast(av.container.InputContainer, stream.container).demux(stream)


def is_elementary_stream(stream: av.VideoStream) -> bool:
    """Returns whether the file is a codec's stream alone, with no container to give time stamps."""
    return bool(av.format.Flags(stream.container.format.flags) & av.format.Flags.no_timestamps)


def has_length_prefixes(stream: av.VideoStream) -> bool:
    """Returns whether H.264's or HEVC's NAL units follow lengths, as in MP4, or start codes."""
    return (stream.codec_context.extradata or b"").startswith(b"\1")


def first_picture_size(path: Path) -> Size:
    """Returns the size of the first picture that is shown, or 0x0 if no header gives one."""
    with opened_video(path) as stream:
        if stream.codec_context.name == "vp9":
            # With spatial layers, FFmpeg states the size of the lowest.
            for packet in islice((each for each in packets_of(stream) if each.is_keyframe), 1):
                with suppress(av.FFmpegError):
                    stream.decode(packet)
        return Size(stream.width, stream.height)


def _open(path: Path) -> av.container.InputContainer:
    # A playlist must not make us fetch anything, and a % in a picture's name is no pattern.
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    try:
        return av.open(f"file:{path}", metadata_errors="ignore", options=options)
    except av.InvalidDataError:
        # FFmpeg recognises bare HEVC only by a key picture near its start.
        with path.open("rb") as file:
            if HEVC_PARAMETER_SET not in file.read(_PROBED_BYTES):
                raise
        return av.open(f"file:{path}", format="hevc", options=options)


def _main_stream(path: Path, container: av.container.InputContainer) -> av.VideoStream:
    """Returns the best video stream that can be decoded and is not cover art."""
    streams = container.streams
    for stream in (streams.best("video"), *streams.video):
        is_video = isinstance(stream, av.VideoStream) and stream.codec_context is not None
        if stream and is_video and not stream.disposition & Disposition.attached_pic:
            return cast(av.VideoStream, stream)
    if any(stream.disposition & Disposition.attached_pic for stream in streams.video):
        raise VideoError(f"{path} holds no video, only cover art.")
    raise VideoError(f"{path} holds no video that can be decoded.")

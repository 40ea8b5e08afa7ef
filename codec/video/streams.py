"""Opens the video stream of a file with PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import av
from av.stream import Disposition

from codec.base.errors import VideoError


@contextmanager
def opened_video(path: Path) -> Iterator[av.VideoStream]:
    """Opens the file's main video stream.

    Any FFmpeg error, on opening or within the `with` block, becomes a VideoError.
    """
    # A playlist must not make us fetch anything, and a % in a picture's name is no pattern.
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    try:
        with av.open(f"file:{path}", metadata_errors="ignore", options=options) as container:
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

"""Runs a library's decoder through PyAV."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, cast

import av

from codec.base.errors import VideoError
from codec.library.base import DecodingLibrary
from codec.library.syntax.base import Unshown
from codec.video.size import Size

# Making several packets before any is decoded keeps Python's work in the processor's cache.
_PACKETS_AHEAD = 32


def check_available(name: str) -> None:
    """Raises a VideoError if this PyAV lacks the encoder or decoder of this name."""
    if name not in av.codecs_available:
        raise VideoError(
            f"This PyAV ({av.__version__}) was built without {name}. Install its wheel: "
            "pip install --force-reinstall --only-binary av av"
        )


class LibraryDecoder:
    """Decodes one stream on one thread. Data that the library refuses are passed over.

    It holds `reorder_depth` frames back to put them in display order. Left to find that number out
    for itself, FFmpeg's H.264 decoder drops a frame each time that it has to raise it.
    """

    def __init__(
        self,
        library: DecodingLibrary,
        extradata: bytes,
        options: Mapping[str, str],
        reorder_depth: int = 0,
        size: Size | None = None,
    ) -> None:
        check_available(library.decoder_name)
        context = cast(av.VideoCodecContext, av.CodecContext.create(library.decoder_name, "r"))
        context.thread_count = 1
        context.extradata = extradata or None
        if size:
            # A container may crop what the stream's own headers do not.
            context.width, context.height = size
        context.reorder_depth = reorder_depth
        context.options = {**options, **library.decoder_options}
        self._context = context
        self._end_of_sequence = library.end_of_sequence
        self._outputs_every_layer = library.outputs_every_layer

    def decode(self, packets: Iterable[bytes], timestamp: int) -> list[av.VideoFrame]:
        """Takes the packets of one picture, and returns the frames that are now ready."""
        return list(self._frames([_packet(data, timestamp) for data in packets]))

    def decode_all(
        self, pictures: Iterable[Iterable[bytes]], timestamps: Iterable[int]
    ) -> Iterator[av.VideoFrame]:
        """Takes the packets of every picture of the stream, and yields all its frames."""
        pairs = zip(pictures, timestamps, strict=True)
        packets = (_packet(data, timestamp) for picture, timestamp in pairs for data in picture)
        while some := list(islice(packets, _PACKETS_AHEAD)):
            yield from self._frames(some)
        # None ends the stream, and brings out the frames that were held back.
        yield from self._frames([None])

    def _frames(self, packets: Iterable["av.Packet[Any] | None"]) -> Iterator[av.VideoFrame]:
        for packet in packets:
            try:
                frames = self._context.decode(packet)
            except av.FFmpegError:
                frames = []
            if self._outputs_every_layer and len(frames) > 1:
                frames = list({frame.pts: frame for frame in frames}.values())
            yield from frames
            if (end := self._end_of_sequence) and packet and memoryview(packet)[-len(end) :] == end:
                # Left to itself, FFmpeg keeps its references here, and may drop the frames that it
                # holds back.
                yield from self._frames([None])
                self._context.flush_buffers()


def _packet(data: bytes, timestamp: int) -> "av.Packet[Any]":
    packet = av.Packet(data)
    packet.pts = None if isinstance(data, Unshown) else timestamp
    return packet

"""Runs a library's encoder through PyAV, behind the `Encoder` interface."""

import re
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from typing import cast

import av
from av.filter import Graph
from av.video.frame import PictureType

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.interface.codec import EncoderConfig
from codec.library.base import EncoderRequest, Library, coded_size
from codec.library.decoder import check_available
from codec.library.files import options_by_role
from codec.library.options import cannot_code, options_for, unknown_option
from codec.library.priority import priority_kept
from codec.library.settings import LibrarySettings
from codec.model.bitstream import unpartitioned_bits
from codec.model.coded_picture import CodedPicture, LowDelayOrder
from codec.model.encoder import NO_CONTROL, Encoder, PictureControl, is_intra
from codec.resilience.refresh.cyclic import Cyclic
from codec.video.ffmpeg_log import captured_warnings
from codec.video.footage import frame_from
from codec.video.padding import pad

# FFmpeg has one log level for all threads, so only one of them at a time may change and restore it.
_OPENING = threading.Lock()
# FFmpeg's wrappers log this when their library rejects an option, and then carry on without it.
_REJECTION = re.compile(
    r"(?:Error parsing option|Unknown option:|Invalid value for) '?([^ :]+?)\.?[ :\n]"
)


class LibraryEncoder(Encoder):
    """Encodes one stream with a library.

    Each picture is returned at once, unless `encoder.options` make the library look ahead.
    """

    def __init__(self, library: Library, settings: LibrarySettings, config: EncoderConfig) -> None:
        self._library = library
        self._intra_period = settings.intra_period
        self._size = config.size
        self._order = LowDelayOrder(config.first_picture)
        self._first_picture = config.first_picture
        self._ready: deque[CodedPicture] = deque()
        self._pictures_in = 0
        self._pictures_out = 0
        request = encoder_request(library, settings, config)
        metadata = library.frame_metadata(request)
        self._tagger = _metadata_filter(request, metadata) if metadata else None
        with ExitStack() as opening:
            options = opening.enter_context(settings.options.with_private_copies(library))
            self._context = _open_encoder(library, request, options)
            # The library may read the files that its options name at any time until the end.
            self._option_files = opening.pop_all()

    def encode(self, picture: Bytes, control: PictureControl = NO_CONTROL) -> CodedPicture | None:
        is_steered = control.bitrate is not None or control.size or len(control.avoid)
        if is_steered or control.lag or control.risks is not None:
            raise VideoError(
                f"Through PyAV, {self._library.encoder_name} takes no control but a key picture."
            )
        size = coded_size(self._size)
        frame = frame_from(pad(picture, self._size, size).tobytes(), size, "yuv420p")
        frame.pts = self._pictures_in
        if self._tagger:
            self._tagger.vpush(frame)
            frame = self._tagger.vpull()
        if control.key or is_intra(self._first_picture + self._pictures_in, self._intra_period):
            frame.pict_type = PictureType.I
        self._pictures_in += 1
        self._collect(frame)
        return self._ready.popleft() if self._ready else None

    def flush(self) -> Sequence[CodedPicture]:
        with self._option_files:
            self._collect(None)
        if self._context.has_b_frames or self._pictures_out != self._pictures_in:
            raise self._reordering_error()
        return self._ready

    def _collect(self, frame: av.VideoFrame | None) -> None:
        """Gives the library a frame, or None at the end, and keeps the pictures that it returns."""
        for packet in self._context.encode(frame):
            if packet.pts != self._pictures_out:
                raise self._reordering_error()
            segments = self._library.segments(bytes(packet))
            is_key = self._library.is_key(segments[0])
            self._ready.append(self._order.next(segments, unpartitioned_bits(segments), is_key))
            self._pictures_out += 1

    def _reordering_error(self) -> VideoError:
        return VideoError(
            f"With these encoder.options, {self._library.encoder_name} reorders or drops "
            "pictures. A call sends each at once, as simctl does."
        )


def encoder_request(
    library: Library, settings: LibrarySettings, config: EncoderConfig, is_adaptive: bool = False
) -> EncoderRequest:
    """Returns what these settings ask of the library, for a stream of this configuration."""
    refresh = settings.intra_refresh
    refresh_rate = refresh.rate if isinstance(refresh, Cyclic) else 0
    reaches_back = settings.temporal_layers > 1 or config.spare_pictures > 0
    has_buffer = "bufsize" in options_by_role(library, settings.options.given).plain
    is_like_webrtc = config.is_for_webrtc or is_adaptive
    return EncoderRequest(
        size=coded_size(config.size),
        frame_rate=config.frame_rate,
        qp=settings.qp,
        bitrate=library.accepted_bitrate(config.budget.bitrate) if config.budget else None,
        intra_period=settings.intra_period,
        refresh_period=round(1 / refresh_rate) if refresh_rate else 0,
        sync=settings.sync,
        concealed_in_loop=config.concealed_in_loop,
        temporal_layers=settings.temporal_layers,
        is_error_resilient=not config.is_for_webrtc or reaches_back,
        # A buffer of the user's own choosing already says how large key pictures are.
        has_webrtc_key_pictures=is_like_webrtc and not has_buffer,
        is_adaptive=is_adaptive,
    )


def _metadata_filter(request: EncoderRequest, metadata: dict[str, str]) -> Graph:
    """Returns a filter graph that adds metadata to each frame, for which PyAV has no setter."""
    graph = Graph()
    width, height = request.size
    source = graph.add_buffer(
        width=width,
        height=height,
        format=av.VideoFormat("yuv420p"),
        time_base=1 / request.frame_rate,
    )
    steps = [graph.add("metadata", mode="add", key=key, value=metadata[key]) for key in metadata]
    graph.link_nodes(source, *steps, graph.add("buffersink")).configure()
    return graph


def _open_encoder(
    codec: Library, request: EncoderRequest, given: dict[str, str]
) -> av.VideoCodecContext:
    """Opens the library's encoder. Raises a VideoError if it is missing or rejects an option."""
    for name in (codec.encoder_name, codec.decoder_name):
        check_available(name)
    context = cast(av.VideoCodecContext, av.CodecContext.create(codec.encoder_name, "w"))
    context.width, context.height = request.size
    context.pix_fmt = "yuv420p"
    context.thread_count = 1
    context.framerate = request.frame_rate
    context.time_base = 1 / request.frame_rate
    with _OPENING, captured_warnings() as warnings, priority_kept():
        wrapper_options = [option.name for option in context.supported_options.private]
        context.options = options_for(codec, request, given, wrapper_options)
        warnings.clear()
        try:
            context.open()
        except av.FFmpegError as error:
            reason = " ".join(text.strip() for *_, text in warnings) or str(error.strerror)
            raise cannot_code(codec, request, given, reason) from None
    for rejected in filter(None, (_REJECTION.match(text) for *_, text in warnings)):
        raise unknown_option(codec, rejected[1])
    return context

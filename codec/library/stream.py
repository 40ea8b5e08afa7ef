"""Decodes a library codec's stream with that library, one receiver at a time."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate, islice, pairwise

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from codec.base.arrays import Bytes, Flags, Integers, Records
from codec.dsp.blocks import GREY
from codec.interface.stream import PreparedStream
from codec.library.base import DecodingLibrary, coded_size
from codec.library.decoder import LibraryDecoder
from codec.library.exported_motion import exported_motion
from codec.library.frame_buffer import FrameBuffer, read_frame
from codec.library.in_loop import concealed_pictures, obstacle_to_concealment
from codec.library.syntax.base import StreamSyntax
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.model.grid import Grid
from codec.model.healing import Healing
from codec.model.layers import with_layers
from codec.model.macroblock import INTER, INTRA, LOST, copy_of, lose_macroblocks, lost_macroblocks
from codec.motion.received import estimated_motion
from codec.resilience.concealment.base import HISTORY, Concealment
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.conversion import reformatted
from codec.video.footage import NATIVE_FORMATS
from codec.video.streams import SHOW_DAMAGE


class LibraryStream(PreparedStream):
    """A stream that is decoded by a library, through PyAV.

    A macroblock counts as concealed if its segment is lost, or if the decoder outputs no frame for
    its picture. All the others of a key picture count as intra, and those of any other as inter.
    """

    def __init__(
        self, library: DecodingLibrary, bitstream: Bitstream, syntax: StreamSyntax | None = None
    ) -> None:
        self.syntax = syntax = syntax or library.read_syntax(bitstream)
        facts = bitstream.timestamps, bitstream.pictures, bitstream.sizes
        pictures = [
            CodedPicture(number, *each)
            for number, each in enumerate(
                zip(*facts, syntax.is_key, syntax.references, strict=True)
            )
        ]
        if bitstream.temporal_layers > 1:
            # The headers say only which references a picture may use. The pattern is exact.
            pictures = with_layers(pictures, bitstream.temporal_layers)
        if bitstream.references:
            pairs = zip(pictures, bitstream.references, strict=True)
            pictures = [picture._replace(references=references) for picture, references in pairs]
        super().__init__(bitstream, pictures, Grid.of_rows(bitstream.size))
        self._library = library
        self._first_segments = [*accumulate(map(len, bitstream.pictures), initial=0)]

    def decode(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool = False
    ) -> Iterator[DecodedPicture]:
        """Decodes one trial from the bytes that arrived, and yields it in display order."""
        return self._decode(received, settings.concealment, plainly, is_read_only=False, start=0)

    def decode_read_only(
        self, received: ReceivedStream, settings: DecoderSettings, start: int = 0
    ) -> Iterator[DecodedPicture]:
        method = settings.concealment
        return self._decode(received, method, plainly=False, is_read_only=True, start=start)

    def decode_correctable(
        self, received: ReceivedStream, settings: DecoderSettings
    ) -> Iterator[DecodedPicture]:
        if settings.concealment.is_in_loop:
            yield from self.decode(received, settings)
            return
        for picture, frame in self._left_to_library(received):
            yield picture
            if frame and not picture.is_intact:
                padded_size = self.bitstream.size.rounded_up(16)
                FrameBuffer(frame).write_from(picture.pixels[0], padded_size, None)

    def decode_with_motion(self) -> Iterator[DecodedPicture]:
        exports_motion = self._library.exports_motion
        options = {"flags2": SHOW_DAMAGE["flags2"] + "+export_mvs" * exports_motion}
        decoded = self._left_to_library(ReceivedStream.whole(self.bitstream), options=options)
        previous = None
        for number, (picture, frame) in zip(
            np.argsort(self.bitstream.timestamps).tolist(), decoded, strict=True
        ):
            pixels = picture.pixels[0]
            if previous is None or not frame or self.pictures[number].is_key:
                info = copy_of(picture.macroblock_info[0])
            elif exports_motion:
                info = exported_motion(frame, self.grid)
            else:
                info = estimated_motion(pixels, previous, self.grid)
            if not self.skipped[number]:
                info["segment"] = self.syntax.slice_map(number)
            yield DecodedPicture(picture.pixels, info[np.newaxis])
            previous = pixels

    @cached_property
    def entry_points(self) -> Flags:
        numbers = np.arange(len(self.pictures))
        earliest_to_come = np.minimum.accumulate(self.bitstream.timestamps[::-1])[::-1]
        entry_points: Flags = (numbers == 0) | (earliest_to_come == numbers) & self.syntax.is_key
        return entry_points

    def healing(self, settings: DecoderSettings) -> Healing:
        """Most decoders heal at a key picture, but not every one forgets what came before.

        Left to themselves, FFmpeg's decoders recycle buffers without clearing them. H.264's reads
        old motion vectors from them when it conceals a slice, and HEVC's when a picture is missing.
        """
        method = settings.concealment
        if method.is_in_loop:
            forgets = not self.syntax.may_miss_references
            return Healing(
                settling_pictures=HISTORY if method.uses_motion else 1,
                is_causal=True,
                forgets_before_whole_losses=forgets,
                forgets_before_partial_losses=forgets,
            )
        if self._holds_pictures_back or self._packs_frames:
            # After an error, what the decoder still holds can push out any later picture.
            return Healing()
        return Healing(
            settling_pictures=1,
            is_causal=True,
            forgets_before_whole_losses=self.syntax.skips_lost_pictures_cleanly,
        )

    @cached_property
    def header_segments(self) -> Integers:
        """In MPEG-2, nothing of a picture is decoded without its first segment."""
        headers = np.arange(self.bitstream.segment_count)
        for number, (start, end) in enumerate(pairwise(self._first_segments)):
            if end - start > 1:
                is_lost = self.syntax.lost_macroblocks(number, [False] + [True] * (end - start - 1))
                if is_lost is not None and is_lost.all():
                    headers[start:end] = start
        return headers

    @cached_property
    def _packs_frames(self) -> bool:
        segments = (segment for picture in self.bitstream.pictures for segment in picture)
        return any(map(self._library.holds_several_frames, segments))

    @cached_property
    def _holds_pictures_back(self) -> bool:
        """Whether the decoder gives out a picture only after it has been given later ones."""
        if self.bitstream.display_order or self.syntax.may_reorder:
            return True
        decoder = LibraryDecoder(self._library, self.syntax.extradata, SHOW_DAMAGE)
        return not decoder.decode(self.syntax.whole_packets(0), 0)

    @property
    def concealment_obstacle(self) -> str | None:
        return obstacle_to_concealment(self._library, self.syntax)

    def _decode(
        self,
        received: ReceivedStream,
        method: Concealment,
        plainly: bool,
        is_read_only: bool,
        start: int,
    ) -> Iterator[DecodedPicture]:
        if not method.is_in_loop or received.arrived.all():
            return (each for each, _ in self._left_to_library(received, method.freezes, start))
        sent = received.with_bit_errors(self.bitstream)
        segments = zip(sent.pictures, self._by_picture(received.arrived[0]), strict=True)
        # Plain decoding also serves `simctl decode`, whose files may have any damage.
        may_be_broken = plainly or received.has_bit_errors
        concealed = concealed_pictures(
            self._library,
            self.syntax,
            islice(segments, start, None),
            method,
            is_read_only,
            may_be_broken,
            start,
        )
        return (
            self._decoded(pixels[np.newaxis], picture, is_lost)
            for picture, (pixels, is_lost) in zip(self.pictures[start:], concealed, strict=True)
        )

    def _left_to_library(
        self,
        received: ReceivedStream,
        freezes: bool = False,
        start: int = 0,
        options: Mapping[str, str] | None = None,
    ) -> Iterator[tuple[DecodedPicture, av.VideoFrame | None]]:
        """Shows whatever the library outputs. Where it outputs nothing, the last picture stays.

        Each picture comes with the library's own frame, if it has one.
        """
        arrived = self._by_picture(received.arrived[0])
        # Where the true references are known, the decoder needs no more than is shown.
        are_known = self.bitstream.temporal_layers > 1 or self.bitstream.references
        given = self._with_dependencies(arrived) if freezes and not are_known else arrived
        frames = self._frames(received, given, start, {**SHOW_DAMAGE, **(options or {})})
        padded_size = self.bitstream.size.rounded_up(16)
        ring = np.full((2, 1, padded_size.picture_bytes), GREY, np.uint8)
        frame_time = -1
        in_display_order = sorted(self.pictures[start:], key=lambda each: each.timestamp)
        for time, picture in enumerate(in_display_order, start):
            pixels = ring[time & 1]
            while frame_time < time:
                frame_time, frame = next(frames, (len(self.pictures), None))
            flags = arrived[picture.number]
            if frame is None or frame_time > time or not any(flags):
                pixels[:] = ring[~time & 1]
                yield DecodedPicture(pixels, self._uniform_info[LOST]), None
            else:
                read_frame(frame, pixels[0], padded_size)
                is_lost = (
                    None if all(flags) else self.syntax.lost_macroblocks(picture.number, flags)
                )
                yield self._decoded(pixels, picture, is_lost), frame

    def _with_dependencies(self, shown: list[list[bool]]) -> list[list[bool]]:
        """Returns what to decode so that the `shown` pictures come out as in the clean decode.

        That is all from each one's key picture on. It is more than was shown only in a stream with
        B pictures or a user's layers, where any gap could upset the decoder.
        """
        needed = []
        is_needed = False
        for picture, flags in zip(reversed(self.pictures), reversed(shown), strict=True):
            is_needed = is_needed or flags[0]
            needed.append([is_needed] * len(flags))
            is_needed = is_needed and not picture.is_key
        return needed[::-1]

    def _frames(
        self,
        received: ReceivedStream,
        arrived: list[list[bool]],
        start: int,
        options: Mapping[str, str],
    ) -> Iterator[tuple[int, av.VideoFrame]]:
        """Yields each frame that the library outputs, as 8-bit 4:2:0, with its time stamp."""
        sent = received.with_bit_errors(self.bitstream)
        reformatter = VideoReformatter()
        sizes = sent.size, coded_size(sent.size)
        extradata = self.syntax.extradata_at(start)
        decoder = LibraryDecoder(self._library, extradata, options, sent.reorder_depth, sizes[1])
        numbers = range(start, len(arrived))
        packets = map(self.syntax.packets, numbers, sent.pictures[start:], arrived[start:])
        for frame in decoder.decode_all(packets, sent.timestamps[start:]):
            fits = (frame.width, frame.height) in sizes and frame.format.name in NATIVE_FORMATS
            # After bit errors, a frame of another kind is the decoder's mistake.
            if frame.pts is not None and (fits or not received.has_bit_errors):
                yield frame.pts, frame if fits else reformatted(reformatter, frame, sent.size)

    def _by_picture(self, arrived: Flags) -> list[list[bool]]:
        """Returns the flags of each picture's segments, as lists, which are quicker to look at."""
        flags = arrived.tolist()
        return [flags[start:end] for start, end in pairwise(self._first_segments)]

    def _decoded(
        self, pixels: Bytes, picture: CodedPicture, is_lost: Flags | None
    ) -> DecodedPicture:
        info = self._uniform_info[INTRA if picture.is_key else INTER]
        if is_lost is None:
            return DecodedPicture(pixels, info, is_intact=True)
        info = copy_of(info)
        lose_macroblocks(info[0], is_lost)
        return DecodedPicture(pixels, info)

    @cached_property
    def _uniform_info(self) -> dict[int, Records]:
        """The macroblock info of a picture whose macroblocks all have one mode, by that mode."""
        infos = dict(
            zip((INTRA, INTER, LOST), lost_macroblocks(3, 1, self.grid.macroblocks), strict=True)
        )
        for mode, info in infos.items():
            info["mode"] = mode
        return infos

"""Decodes a library codec's stream with that library, one receiver at a time."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from codec.base.arrays import Bytes, Flags, Records
from codec.base.errors import VideoError
from codec.dsp.blocks import GREY
from codec.interface.stream import PreparedStream
from codec.library.base import DecodingLibrary, coded_size
from codec.library.decoder import SHOW_DAMAGE, LibraryDecoder
from codec.library.frame_buffer import FrameBuffer
from codec.library.in_loop import LoopConcealer, open_decoder
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.model.grid import Grid
from codec.model.macroblock import INTER, INTRA, LOST, copy_of, lose_macroblocks, lost_macroblocks
from codec.resilience.concealment.base import Concealment
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.conversion import reformatted
from codec.video.footage import NATIVE_FORMATS

# HEVC's coded size may exceed the picture's by less than this many pixels.
_LARGEST_BLOCK = 64


class LibraryStream(PreparedStream):
    """A stream that is decoded by a library, through PyAV.

    A macroblock counts as concealed if its segment is lost, or if the decoder outputs no frame for
    its picture. All the others of a key picture count as intra, and those of any other as inter.
    """

    def __init__(self, library: DecodingLibrary, bitstream: Bitstream) -> None:
        self.syntax = syntax = library.read_syntax(bitstream)
        facts = bitstream.timestamps, bitstream.pictures, bitstream.sizes
        pictures = [
            CodedPicture(number, *each)
            for number, each in enumerate(
                zip(*facts, syntax.is_key, syntax.references, strict=True)
            )
        ]
        super().__init__(bitstream, pictures, Grid.of_rows(bitstream.size))
        self._library = library
        self._first_segments = [*accumulate(map(len, bitstream.pictures), initial=0)]

    def decode(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool = False
    ) -> Iterator[DecodedPicture]:
        """Decodes one trial from the bytes that arrived, and yields it in display order."""
        return self._decode(received, settings.concealment, plainly, is_read_only=False)

    def decode_read_only(
        self, received: ReceivedStream, settings: DecoderSettings
    ) -> Iterator[DecodedPicture]:
        return self._decode(received, settings.concealment, plainly=False, is_read_only=True)

    def _decode(
        self, received: ReceivedStream, method: Concealment, plainly: bool, is_read_only: bool
    ) -> Iterator[DecodedPicture]:
        if method.is_in_loop and not received.arrived.all():
            concealer = LoopConcealer(self._library, self.grid, method, is_read_only)
            return self._concealed_in_loop(received, concealer, plainly)
        return self._left_to_library(received, method.freezes)

    @property
    def concealment_obstacle(self) -> str | None:
        if self.bitstream.display_order:
            return (
                "it has B pictures, and the decoder gives out a picture only after it has "
                "predicted others from it"
            )
        if self.syntax.obstacle:
            return self.syntax.obstacle
        decoder = open_decoder(self._library, self.syntax.extradata, False, False)
        for picture in self.pictures:
            # The format and the size can change only at a key picture.
            if picture.number and not picture.is_key:
                continue
            packets = self.syntax.whole_packets(picture.number)
            if not (frames := decoder.decode(packets, picture.timestamp)):
                return "its headers make the decoder hold each picture back, as for B pictures"
            if frames[-1].format.name not in NATIVE_FORMATS:
                return f"it is {frames[-1].format.name}, and not 8-bit 4:2:0"
            if not self._is_coded_size(frames[-1], is_cropped=False):
                return "its picture size changes"
        return None

    def _left_to_library(self, received: ReceivedStream, freezes: bool) -> Iterator[DecodedPicture]:
        """Shows whatever the library outputs. Where it outputs nothing, the last picture stays."""
        arrived = self._by_picture(received.arrived[0])
        given = self._needed_for(arrived) if freezes else arrived
        frames = self._frames(
            received.with_bit_errors(self.bitstream), given, received.has_bit_errors
        )
        padded_size = self.bitstream.size.rounded_up(16)
        ring = np.full((2, 1, padded_size.picture_bytes), GREY, np.uint8)
        frame_time = -1
        for time, picture in enumerate(sorted(self.pictures, key=lambda each: each.timestamp)):
            pixels = ring[time & 1]
            while frame_time < time:
                frame_time, frame = next(frames, (len(self.pictures), None))
            flags = arrived[picture.number]
            if frame is None or frame_time > time or not any(flags):
                pixels[:] = ring[~time & 1]
                yield DecodedPicture(pixels, self._uniform_info[LOST])
            else:
                FrameBuffer(frame).read_into(pixels[0], padded_size)
                yield self._decoded(pixels, picture, self._lost_macroblocks(picture, flags))

    def _needed_for(self, shown: list[list[bool]]) -> list[list[bool]]:
        """Returns what to decode so that the `shown` pictures come out as in the clean decode.

        That is all from each one's key picture on. It is more than was shown only in a stream with
        B pictures or layers, where a gap could upset the decoder even if nothing refers to it.
        """
        needed = []
        is_needed = False
        for picture, flags in zip(reversed(self.pictures), reversed(shown), strict=True):
            is_needed = is_needed or flags[0]
            needed.append([is_needed] * len(flags))
            is_needed = is_needed and not picture.is_key
        return needed[::-1]

    def _frames(
        self, sent: Bitstream, arrived: list[list[bool]], has_bit_errors: bool
    ) -> Iterator[tuple[int, av.VideoFrame]]:
        """Yields each frame that the library outputs, as 8-bit 4:2:0, with its time stamp."""
        reformatter = VideoReformatter()
        for frame in self._raw_frames(sent, arrived):
            fits = self._is_coded_size(frame) and frame.format.name in NATIVE_FORMATS
            # After bit errors, a frame of another kind is the decoder's mistake.
            if frame.pts is not None and (fits or not has_bit_errors):
                yield frame.pts, frame if fits else reformatted(reformatter, frame, sent.size)

    def _raw_frames(self, sent: Bitstream, arrived: list[list[bool]]) -> Iterator[av.VideoFrame]:
        syntax = self.syntax
        decoder = LibraryDecoder(self._library, syntax.extradata, SHOW_DAMAGE, sent.reorder_depth)
        for picture, segments, flags in zip(self.pictures, sent.pictures, arrived, strict=True):
            yield from decoder.decode(
                syntax.packets(picture.number, segments, flags), picture.timestamp
            )
        yield from decoder.flush()

    def _concealed_in_loop(
        self, received: ReceivedStream, concealer: LoopConcealer, plainly: bool
    ) -> Iterator[DecodedPicture]:
        """Conceals each picture in the decoder's own buffer, before the next is decoded."""
        method = concealer.method
        if self.syntax.obstacle:
            raise VideoError(method.refusal("this stream", self.syntax.obstacle))
        library = self._library
        may_be_broken = plainly or received.has_bit_errors
        exports_motion = library.exports_motion and method.uses_motion
        decoder = open_decoder(library, self.syntax.extradata, exports_motion, may_be_broken)
        sent = received.with_bit_errors(self.bitstream)
        arrived = self._by_picture(received.arrived[0])
        for picture, segments, flags in zip(self.pictures, sent.pictures, arrived, strict=True):
            frame = self._frame_at_once(decoder, picture, segments, flags)
            if not frame:
                # The decoder has refused the picture, which is then as good as lost.
                flags = [False] * len(flags)
                frame = self._frame_at_once(decoder, picture, segments, flags)
            if not (frame or may_be_broken):
                raise VideoError(
                    f"FFmpeg's {library.decoder_name} decoder did not take simctl's stand-in for "
                    f"picture {picture.number}. Use decoder.concealment: library or freeze."
                )
            is_lost = self._lost_macroblocks(picture, flags)
            with concealer.concealed(frame, is_lost, picture.is_key) as pixels:
                yield self._decoded(pixels[np.newaxis], picture, is_lost)

    def _frame_at_once(
        self,
        decoder: LibraryDecoder,
        picture: CodedPicture,
        segments: Sequence[bytes],
        arrived: list[bool],
    ) -> av.VideoFrame | None:
        """Decodes what arrived of a picture, with stand-ins, and returns its frame, if any."""
        packets = self.syntax.packets_with_stand_ins(picture.number, segments, arrived)
        for frame in decoder.decode(packets, picture.timestamp):
            is_usable = frame.format.name in NATIVE_FORMATS and self._is_coded_size(frame, False)
            if is_usable and frame.pts == picture.timestamp:
                return frame
        return None

    def _is_coded_size(self, frame: av.VideoFrame, is_cropped: bool = True) -> bool:
        """Returns whether a frame has the stream's size, or if uncropped up to a block more."""
        size = self.bitstream.size
        if is_cropped:
            return (frame.width, frame.height) in (size, coded_size(size))
        return (
            0 <= frame.width - size.width < _LARGEST_BLOCK
            and 0 <= frame.height - size.height < _LARGEST_BLOCK
        )

    def _by_picture(self, arrived: Flags) -> list[list[bool]]:
        """Returns the flags of each picture's segments, as lists, which are quicker to look at."""
        flags = arrived.tolist()
        return [flags[start:end] for start, end in pairwise(self._first_segments)]

    def _lost_macroblocks(self, picture: CodedPicture, arrived: list[bool]) -> Flags | None:
        """Returns whether each macroblock is in a lost segment, or None if no segment is lost."""
        if all(arrived):
            return None
        is_lost: Flags = np.logical_not(arrived).take(self.syntax.slice_map(picture.number))
        return is_lost if is_lost.any() else None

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

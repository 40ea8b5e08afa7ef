"""Reads as much of H.264's parameter sets as slice headers depend on (H.264, 7.3.2)."""

from typing import NamedTuple

from codec.library.syntax.bits import BitReader, HeaderError
from codec.video.size import LONGEST_SIDE

# These profiles state their chroma format, bit depths and scaling matrices.
_HIGH_PROFILES = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244)
_CHROMA_444 = 3
_EXTENDED_ASPECT_RATIO = 255


class SequenceParameters(NamedTuple):
    """A sequence parameter set (SPS). POC is the picture order count."""

    id: int
    has_separate_planes: bool
    frame_num_bits: int
    # A slice header has this many bits of the POC, or else may have differences from a prediction.
    poc_bits: int
    has_poc_deltas: bool
    reference_frames: int
    # The size of a frame, in macroblocks.
    columns: int
    rows: int
    is_interlaced: bool
    # Whether a frame is coded in vertical pairs of macroblocks (MBAFF).
    has_pairs: bool
    crops_top_or_left: bool
    # Whether it says how many pictures a decoder must hold back to put them in order.
    states_reordering: bool


class PictureParameters(NamedTuple):
    """A picture parameter set (PPS)."""

    id: int
    sequence_id: int


def read_sequence_parameters(reader: BitReader) -> SequenceParameters:
    """Reads an SPS, from just after its NAL header."""
    profile = reader.bits(8)
    reader.bits(8 + 8)  # Constraint flags and level.
    sequence_id = reader.unsigned(31)
    has_separate_planes = False
    if profile in _HIGH_PROFILES:
        is_444 = reader.unsigned(3) == _CHROMA_444
        has_separate_planes = is_444 and reader.flag()
        reader.unsigned()  # The bit depth of luma,
        reader.unsigned()  # and of chroma.
        reader.flag()  # Transform bypass.
        if reader.flag():
            _skip_scaling_lists(reader, 12 if is_444 else 8)
    frame_num_bits = reader.unsigned(12) + 4
    poc_type = reader.unsigned(2)
    poc_bits = reader.unsigned(12) + 4 if poc_type == 0 else 0
    has_poc_deltas = False
    if poc_type == 1:
        has_poc_deltas = not reader.flag()
        reader.signed()  # The offset for pictures that are no reference,
        reader.signed()  # and for the bottom field.
        for _ in range(reader.unsigned(255)):
            reader.signed()
    reference_frames = reader.unsigned()
    reader.flag()  # Whether frame_num may have gaps.
    columns = reader.unsigned(LONGEST_SIDE // 16) + 1
    map_rows = reader.unsigned(LONGEST_SIDE // 16) + 1
    is_interlaced = not reader.flag()
    has_pairs = is_interlaced and reader.flag()
    reader.flag()  # Direct 8×8 inference.
    left, _, top, _ = (reader.unsigned() for _ in range(4)) if reader.flag() else (0, 0, 0, 0)
    return SequenceParameters(
        id=sequence_id,
        has_separate_planes=has_separate_planes,
        frame_num_bits=frame_num_bits,
        poc_bits=poc_bits,
        has_poc_deltas=has_poc_deltas,
        reference_frames=reference_frames,
        columns=columns,
        rows=map_rows << is_interlaced,
        is_interlaced=is_interlaced,
        has_pairs=has_pairs,
        crops_top_or_left=bool(left or top),
        states_reordering=_has_bitstream_restriction(reader),
    )


def read_picture_parameters(reader: BitReader) -> PictureParameters:
    """Reads the start of a PPS, from just after its NAL header."""
    return PictureParameters(id=reader.unsigned(255), sequence_id=reader.unsigned(31))


def _has_bitstream_restriction(reader: BitReader) -> bool:
    """Reads the video usability information (VUI) up to its last flag, and returns that (E.1)."""
    try:
        if not reader.flag():
            return False
        if reader.flag() and reader.bits(8) == _EXTENDED_ASPECT_RATIO:
            reader.bits(16 + 16)
        reader.bits(reader.flag())  # Overscan.
        if reader.flag():
            reader.bits(3 + 1)  # The video format and its range.
            reader.bits(3 * 8 * reader.flag())  # The colour description.
        for _ in range(2 * reader.flag()):
            reader.unsigned()  # The chroma location of each field.
        reader.bits((32 + 32 + 1) * reader.flag())  # Timing.
        has_buffer_model = _skip_buffer_model(reader) | _skip_buffer_model(reader)
        reader.bits(has_buffer_model + 1)  # Low delay, and whether picture structures are sent.
        return reader.flag()
    except HeaderError:
        # Some encoders cut the VUI short, and decoders put up with that.
        return False


def _skip_buffer_model(reader: BitReader) -> bool:
    """Skips the parameters of a hypothetical reference decoder. Returns whether there are any."""
    if not reader.flag():
        return False
    buffers = reader.unsigned(31) + 1
    reader.bits(4 + 4)  # The scales of rates and sizes.
    for _ in range(buffers):
        reader.unsigned()  # Its rate,
        reader.unsigned()  # its size,
        reader.flag()  # and whether the rate is constant.
    reader.bits(4 * 5)  # The lengths of the timing fields.
    return True


def _skip_scaling_lists(reader: BitReader, count: int) -> None:
    """Skips six lists for 4×4 blocks, and then those for 8×8. A scale of 0 ends a list early."""
    for number in range(count):
        scale = 8
        for _ in range((16 if number < 6 else 64) * reader.flag()):
            scale = (scale + reader.signed()) % 256
            if not scale:
                break

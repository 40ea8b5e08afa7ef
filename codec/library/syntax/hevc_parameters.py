"""Reads as much of HEVC's parameter sets as slice headers and stand-ins need (H.265, 7.3.2)."""

from collections.abc import Sequence
from typing import NamedTuple

from codec.library.syntax.bits import BitReader, HeaderError
from codec.video.size import LONGEST_SIDE, Size

_CHROMA_444 = 3
_PROFILE_BITS = 88
_LEVEL_BITS = 8
MAX_REFERENCES = 16

# A short-term reference picture set (RPS) lists the pictures that the decoder must keep. Each has
# its picture order count (POC) less the current one's, and whether the current one may use it.
ReferenceSet = tuple[tuple[int, bool], ...]


class BlockSizes(NamedTuple):
    """The limits on block sizes. Sizes are given as the base-2 logarithm of a side in pixels."""

    min_coding: int
    # That of a coding tree block (CTB).
    max_coding: int
    min_transform: int
    max_transform: int
    max_intra_transform_depth: int
    # The coding blocks that may hold raw samples.
    pcm: range


class SequenceParameters(NamedTuple):
    """A sequence parameter set (SPS)."""

    id: int
    has_separate_planes: bool
    # The coded size, before cropping.
    size: Size
    crops_top_or_left: bool
    poc_bits: int
    block_sizes: BlockSizes
    # Whether the sample adaptive offset filter (SAO) is enabled.
    has_sao: bool
    reference_sets: tuple[ReferenceSet, ...]
    # The low bits of the POC of each long-term candidate, and whether a picture may use it. It is
    # None if the stream has no long-term references.
    long_term: tuple[tuple[int, bool], ...] | None
    has_temporal_vectors: bool

    @property
    def tree_blocks(self) -> Size:
        """The number of CTBs across and down."""
        return Size(*(-(-side >> self.block_sizes.max_coding) for side in self.size))


class PictureParameters(NamedTuple):
    """A picture parameter set (PPS). Most flags tell whether slice headers have some field."""

    id: int
    sequence_id: int
    has_dependent_slices: bool
    has_output_flag: bool
    extra_header_bits: int
    initial_qp: int
    has_chroma_qp_offsets: bool
    has_transform_bypass: bool
    has_tiles: bool
    has_wavefronts: bool
    filters_across_slices: bool
    has_deblocking_override: bool
    is_deblocked: bool
    has_header_extension: bool


def read_sequence_parameters(reader: BitReader) -> SequenceParameters:
    """Reads an SPS, from just after its NAL header."""
    reader.bits(4)  # The id of the video parameter set.
    higher_layers = reader.bits(3)
    reader.flag()  # Temporal nesting.
    _skip_profiles(reader, higher_layers)
    sequence_id = reader.unsigned(15)
    has_separate_planes = reader.unsigned(3) == _CHROMA_444 and reader.flag()
    size = Size(reader.unsigned(2 * LONGEST_SIDE), reader.unsigned(2 * LONGEST_SIDE))
    left, _, top, _ = (reader.unsigned() for _ in range(4)) if reader.flag() else (0, 0, 0, 0)
    _skip_numbers(reader, 2)  # The bit depths.
    poc_bits = reader.unsigned(12) + 4
    _skip_numbers(reader, 3 * (higher_layers + 1 if reader.flag() else 1))  # Buffering.
    min_coding = reader.unsigned(3) + 3
    max_coding = min_coding + reader.unsigned(6 - min_coding)
    min_transform = reader.unsigned(3) + 2
    max_transform = min_transform + reader.unsigned(5 - min_transform)
    reader.unsigned()  # The depth of inter transform trees.
    intra_depth = reader.unsigned(4)
    if not min(size) or any(side % (1 << min_coding) for side in size):
        raise HeaderError("a picture is not made of whole coding blocks")
    if reader.flag() and reader.flag():
        _skip_scaling_lists(reader)
    reader.flag()  # Asymmetric partitions.
    has_sao = reader.flag()
    pcm = range(0)
    if reader.flag():
        reader.bits(4 + 4)  # The bit depths of raw samples.
        min_pcm = reader.unsigned(2) + 3
        pcm = range(min_pcm, min_pcm + reader.unsigned(2) + 1)
        reader.flag()
    reference_sets: list[ReferenceSet] = []
    for _ in range(reader.unsigned(64)):
        reference_sets.append(read_reference_set(reader, reference_sets, is_in_slice=False))
    long_term = None
    if reader.flag():
        count = reader.unsigned(32)
        long_term = tuple((reader.bits(poc_bits), reader.flag()) for _ in range(count))
    return SequenceParameters(
        id=sequence_id,
        has_separate_planes=has_separate_planes,
        size=size,
        crops_top_or_left=bool(left or top),
        poc_bits=poc_bits,
        block_sizes=BlockSizes(
            min_coding, max_coding, min_transform, max_transform, intra_depth, pcm
        ),
        has_sao=has_sao,
        reference_sets=tuple(reference_sets),
        long_term=long_term,
        has_temporal_vectors=reader.flag(),
    )


def read_picture_parameters(reader: BitReader) -> PictureParameters:
    """Reads a PPS, from just after its NAL header."""
    picture_id = reader.unsigned(63)
    sequence_id = reader.unsigned(15)
    has_dependent_slices = reader.flag()
    has_output_flag = reader.flag()
    extra_header_bits = reader.bits(3)
    reader.bits(2)  # Sign hiding, and the choice of CABAC's tables.
    _skip_numbers(reader, 2)  # The lengths of the reference lists.
    initial_qp = 26 + reader.signed()
    reader.bits(2)  # Constrained intra prediction, and transform skipping.
    _skip_numbers(reader, reader.flag())  # The depth at which the QP may change.
    _skip_numbers(reader, 2)  # The QP offsets of chroma.
    has_chroma_qp_offsets = reader.flag()
    reader.bits(2)  # Weighted prediction.
    has_transform_bypass = reader.flag()
    has_tiles = reader.flag()
    has_wavefronts = reader.flag()
    if has_tiles:
        borders = reader.unsigned(64) + reader.unsigned(64)
        _skip_numbers(reader, 0 if reader.flag() else borders)
        reader.flag()
    filters_across_slices = reader.flag()
    has_deblocking_control = reader.flag()
    has_deblocking_override = has_deblocking_control and reader.flag()
    is_deblocked = not (has_deblocking_control and reader.flag())
    _skip_numbers(reader, 2 * (has_deblocking_control and is_deblocked))
    if reader.flag():
        _skip_scaling_lists(reader)
    reader.flag()  # Modified reference lists.
    reader.unsigned()  # The level of parallel merging.
    return PictureParameters(
        id=picture_id,
        sequence_id=sequence_id,
        has_dependent_slices=has_dependent_slices,
        has_output_flag=has_output_flag,
        extra_header_bits=extra_header_bits,
        initial_qp=initial_qp,
        has_chroma_qp_offsets=has_chroma_qp_offsets,
        has_transform_bypass=has_transform_bypass,
        has_tiles=has_tiles,
        has_wavefronts=has_wavefronts,
        filters_across_slices=filters_across_slices,
        has_deblocking_override=has_deblocking_override,
        is_deblocked=is_deblocked,
        has_header_extension=reader.flag(),
    )


def read_reference_set(
    reader: BitReader, earlier_sets: Sequence[ReferenceSet], is_in_slice: bool
) -> ReferenceSet:
    """Reads an RPS, which may be coded as a shift of one of the SPS's earlier sets (7.3.7).

    The result has the past pictures first and then the future ones, each from the nearest.
    """
    entries = []
    if earlier_sets and reader.flag():
        back = 1 + (reader.unsigned(len(earlier_sets) - 1) if is_in_slice else 0)
        shift = (-1 if reader.flag() else 1) * (reader.unsigned() + 1)
        # The last candidate is the picture that the earlier set belongs to.
        for delta in (*(delta for delta, _ in earlier_sets[-back]), 0):
            is_used = reader.flag()
            if (is_used or reader.flag()) and delta + shift:
                entries.append((delta + shift, is_used))
    else:
        counts = reader.unsigned(MAX_REFERENCES), reader.unsigned(MAX_REFERENCES)
        for direction, count in zip((-1, 1), counts, strict=True):
            delta = 0
            for _ in range(count):
                delta += direction * (reader.unsigned() + 1)
                entries.append((delta, reader.flag()))
    return tuple(sorted(entries, key=lambda entry: (entry[0] > 0, abs(entry[0]))))


def _skip_numbers(reader: BitReader, count: int) -> None:
    """Skips so many Exp-Golomb codes, whether signed or not."""
    for _ in range(count):
        reader.unsigned()


def _skip_profiles(reader: BitReader, higher_layers: int) -> None:
    """Skips the profile and level of the stream, and those of its temporal layers (7.3.3)."""
    reader.raw(_PROFILE_BITS + _LEVEL_BITS)
    lengths = [
        _PROFILE_BITS * reader.flag() + _LEVEL_BITS * reader.flag() for _ in range(higher_layers)
    ]
    padding = 2 * (8 - higher_layers) if higher_layers else 0
    reader.raw(padding + sum(lengths))


def _skip_scaling_lists(reader: BitReader) -> None:
    """Skips the lists of four block sizes. Each is coded, or refers to another (7.3.4)."""
    # A list has 16 or 64 scales, and for the two larger sizes one more for DC.
    for lists, scales in ((6, 16), (6, 64), (6, 65), (2, 65)):
        for _ in range(lists):
            _skip_numbers(reader, scales if reader.flag() else 1)

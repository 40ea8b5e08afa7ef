"""Finds the layers of a stream that simctl does not decode, such as SVC's or a second view."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice
from pathlib import Path

import av

from codec.base.errors import VideoError
from codec.video.streams import has_length_prefixes, opened_video, packets_of

logger = logging.getLogger(__name__)

_LAYER_NAMES = {
    "h264": "spatial or quality layers (SVC), or a second view (MVC)",
    "hevc": "spatial or quality layers (SHVC), a second view (MV-HEVC) or an alpha layer",
    "av1": "AV1's spatial layers",
    "vp9": "VP9's spatial layers in separate packets",
}
# These types of NAL unit hold the slices of further layers and views (H.264, Table 7-1).
_H264_EXTENSION_SLICES = (20, 21)
# Damage can make a stray unit look like one of another layer. Real layers are in more packets.
_LEAST_SHARE_OF_PACKETS = 0.1
# The start of a long file stands for all of it.
_PACKETS_READ = 10_000


def check_layers(path: Path, is_sent: bool = False) -> None:
    """Gives a notice if only a file's base layer is decoded, or refuses a stream that `is_sent`.

    The other layers of such a stream would cost rate and meet losses, and never reach a score.
    """
    with opened_video(path) as stream:
        codec = stream.codec_context.codec.canonical_name
        if codec not in _LAYER_NAMES or (codec == "vp9" and not _parts_superframes(path)):
            return
        packets = layered_packets = total_bytes = layer_bytes = 0
        last_time = None
        for packet in islice(packets_of(stream), _PACKETS_READ):
            if codec == "vp9":
                count = packet.size * (packet.pts == last_time)
                last_time = packet.pts
            else:
                count = sum(map(len, _units_above_base(stream, codec, bytes(packet))))
            packets += 1
            layered_packets += count > 0
            total_bytes += packet.size
            layer_bytes += count
    if layered_packets <= _LEAST_SHARE_OF_PACKETS * packets:
        return
    found = (
        f"has {_LAYER_NAMES[codec]}, with {100 * layer_bytes / total_bytes:.0f} % of its bytes "
        "above the base layer"
    )
    if codec == "av1":
        # Which layers dav1d gives out depends on the stream's operating points.
        raise VideoError(f"{path} {found}. simctl reads AV1 only with one spatial layer.")
    if codec == "vp9":
        raise VideoError(f"{path} {found}. simctl reads them only if superframes join them.")
    if is_sent:
        raise VideoError(
            f"{path} {found}. Those would be sent, but never decoded or scored. Extract the base "
            "layer, or name a codec to encode it anew."
        )
    logger.warning("%s %s. Only the base layer is decoded.", path.name, found)


def obus(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yields the type, the spatial layer and the payload of each open bitstream unit (OBU).

    An OBU that states no length is the last (AV1, 5.2 and 5.3).
    """
    position = 0
    while position < len(data):
        kind = data[position] >> 3 & 15
        has_extension = data[position] >> 2 & 1
        has_length = data[position] >> 1 & 1
        layer = int.from_bytes(data[position + 1 : position + 1 + has_extension]) >> 3 & 3
        position += 1 + has_extension
        length = 0 if has_length else len(data)
        for number, byte in enumerate(data[position : position + 8 * has_length]):
            position += 1
            length |= (byte & 127) << 7 * number
            if byte < 128:
                break
        yield kind, layer, data[position : position + length]
        position += length


def _parts_superframes(path: Path) -> bool:
    """Returns whether a VP9 stream begins with two packets of one time and different sizes."""
    sizes = set()
    with opened_video(path) as stream, suppress(av.FFmpegError):
        packets = [*islice(dropwhile(lambda each: not each.is_keyframe, packets_of(stream)), 2)]
        for packet in packets if packets and packets[0].pts == packets[-1].pts else ():
            stream.decode(packet)
            sizes.add((stream.width, stream.height))
    return len(sizes) > 1


def _units_above_base(stream: av.VideoStream, codec: str, data: bytes) -> Iterator[bytes]:
    if codec == "av1":
        return (payload for _, layer, payload in obus(data) if layer)
    units = (unit for unit in _nal_units(stream, codec, data) if len(unit) > 1)
    if codec == "h264":
        return (unit for unit in units if unit[0] & 31 in _H264_EXTENSION_SLICES)
    # HEVC's nuh_layer_id straddles the two bytes of the header.
    return (unit for unit in units if unit[0] & 1 or unit[1] >> 3)


def _nal_units(stream: av.VideoStream, codec: str, data: bytes) -> Iterator[bytes]:
    """Yields a packet's NAL units, whether start codes or lengths come before them."""
    if not has_length_prefixes(stream):
        yield from data.split(b"\0\0\1")[1:]
        return
    # The configuration record says how many bytes a length has (ISO/IEC 14496-15).
    record = stream.codec_context.extradata or b""
    width = (int.from_bytes(record[4:5] if codec == "h264" else record[21:22]) & 3) + 1
    end = 0
    while (start := end + width) < len(data):
        end = start + int.from_bytes(data[end:start])
        yield data[start:end]

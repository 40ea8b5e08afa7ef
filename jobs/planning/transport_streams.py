"""Decides which transport stream a point sends, if any: the user's own, whole, or one of ours."""

import logging
from collections.abc import Callable
from pathlib import Path

from channel.call.parts import check_packets
from channel.fec.base import BitCode
from channel.framing import RtpTs, TsFraming
from channel.framing import Srt as SrtFraming
from channel.network.rules import NS_PER_MS, NS_PER_SECOND
from channel.packets.picture import ByPicture
from channel.transport import Transport
from channel.transport_stream.multiplex import Multiplex, repeated
from channel.transport_stream.muxing import Muxer
from channel.transport_stream.reading import read_datagrams
from codec.registry import STREAM_CODECS
from codec.user_stream.clip import CodedClip
from codec.video.clip import Clip
from codec.video.source import SourceSettings
from jobs.base.errors import SweepError
from jobs.sweep.feedback import Srt
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.clock import sending_times

logger = logging.getLogger(__name__)

# A stream's own time may differ from that of its pictures by this share without a notice.
_UNNOTICED_CHANGE = 0.02

_Loader = Callable[[SourceSettings], Clip]


def _is_transport_stream(clip: ClipFacts) -> bool:
    """Returns whether a point sends the stream of a file, and that is a transport stream."""
    return clip.stream is not None and clip.stream.video_pid is not None


def with_default_framing(settings: PointSettings, clip: ClipFacts) -> PointSettings:
    """Gives a user's transport stream a framing that sends it whole, unless they chose otherwise.

    To name a packing or a code that corrects bits is such a choice, as neither can act on it.
    """
    transport = settings.transport
    given = {name: getattr(transport, name) for name in transport.model_fields_set}
    has_chosen = given.keys() & {"framing", "packets"} or isinstance(transport.fec, BitCode)
    if has_chosen or not _is_transport_stream(clip):
        return settings
    framing = SrtFraming() if isinstance(settings.feedback, Srt) else RtpTs()
    return settings.model_copy(update={"transport": Transport(**given, framing=framing)})


class TransportStreams:
    """Gives points their transport streams, and reads each of the user's only once."""

    def __init__(self, locate: Callable[[str], Path]) -> None:
        self._locate = locate
        self._multiplexes: dict[tuple[SourceSettings, int], Multiplex] = {}
        # These lines tell the user what is sent of each of their files.
        self.descriptions: list[str] = []

    def filled_in(self, settings: PointSettings, facts: ClipFacts, load: _Loader) -> PointSettings:
        """Tells a framing that carries a transport stream which one: the user's own, or ours."""
        transport = settings.transport
        framing = transport.framing
        path = settings.source.path
        if not isinstance(framing, TsFraming):
            if _is_transport_stream(facts):
                self.descriptions.append(
                    f"{path}: only its video is sent under transport.framing: {framing.kind}; "
                    "srt and rtp-ts send the whole transport stream"
                )
            return settings
        content: Muxer | Multiplex
        if not _is_transport_stream(facts):
            has_b_pictures = bool(facts.stream and facts.stream.has_b_pictures)
            codec = STREAM_CODECS[facts.codec_under(settings.encoder.codec_name)]
            content = Muxer.of(facts.frame_rate, codec.delimiter_bytes, has_b_pictures)
        elif isinstance(transport.packets, ByPicture):
            content = self._multiplex(settings.source_in_use, transport.ts_packets, load)
        else:
            raise SweepError(
                f"transport.packets: {transport.packets.kind} cannot act, as transport.framing: "
                f"{framing.kind} sends {path} whole. To packetise its video anew, use rtp."
            )
        transport = transport.model_copy(update={"framing": framing.carrying(content)})
        return settings.model_copy(update={"transport": transport})

    def _multiplex(self, source: SourceSettings, ts_packets: int, load: _Loader) -> Multiplex:
        """Returns a source's transport stream, reading it the first time."""
        if (key := (source, ts_packets)) not in self._multiplexes:
            clip = load(source)
            assert isinstance(clip, CodedClip)
            multiplex = _read_multiplex(self._locate(source.path), clip, ts_packets)
            self._multiplexes[key] = multiplex
            self.descriptions.append(_description(source.path, clip, multiplex))
        return self._multiplexes[key]


def _read_multiplex(file: Path, clip: CodedClip, packets_per_datagram: int) -> Multiplex:
    """Returns all of the file that lies among the clip's pictures, repeated as they are."""
    facts = clip.facts
    assert facts.video_pid is not None
    datagrams = read_datagrams(file, facts.video_pid, clip.file_segments, packets_per_datagram)
    check_packets(len(datagrams) * len(clip.pictures) / facts.file_pictures)
    period_ns = float(NS_PER_SECOND * facts.file_pictures / clip.frame_rate)
    is_repeated = len(clip.pictures) > facts.file_pictures
    if is_repeated:
        # Audio or another programme that outlasts the pictures has no room before the next repeat.
        is_over = datagrams["first_segment"] == len(clip.file_segments)
        datagrams = datagrams[~is_over | (datagrams["sent_ns"] <= period_ns)]
    if abs(change := datagrams["sent_ns"][-1] / period_ns - 1) > _UNNOTICED_CHANGE:
        logger.warning(
            "%s takes %.1f %% %s time by its own clock than its pictures last, so %s. A longer "
            "file differs less.",
            file.name,
            100 * abs(change),
            "more" if change > 0 else "less",
            "its repeats are paced to fit" if is_repeated else "its mean rates are off by as much",
        )
    if is_repeated:
        datagrams = repeated(datagrams, facts.segments, period_ns)
    return Multiplex(datagrams, [len(picture) for picture in clip.bitstream.pictures])


def _description(name: str, clip: CodedClip, multiplex: Multiplex) -> str:
    """Returns the line that tells the user what is sent of their transport stream."""
    bitstream = clip.bitstream
    captured_ns = [int(NS_PER_SECOND * time / clip.frame_rate) for time in bitstream.timestamps]
    video_bits = bitstream.bitrate * len(clip.pictures) / clip.frame_rate
    return (
        f"{name} is sent whole, at its own pace: "
        f"{1e6 * multiplex.bits / multiplex.duration_ns:.1f} kbit/s of transport stream, of which "
        f"{100 * video_bits / multiplex.bits:.0f} % is the video and "
        f"{100 * multiplex.null_bits / multiplex.bits:.0f} % null packets; its reordering and "
        f"buffering add {sending_times(captured_ns, multiplex).hold_ns / NS_PER_MS:.0f} ms to a "
        "call's delay"
    )

"""Runs the open loop for many trials at once.

Without feedback or a network, every trial sends the same packets and time plays no part. So the
losses of a batch can be drawn and mapped to segments as arrays. Tests hold this equal to `call.py`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags
from codec.model.decoding import ReceivedStream
from codec.video.clip import Clip
from jobs.trials.paths import PathStream, merged
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.rows import Columns, kbps, packet_loss
from jobs.trials.scoring.decodable import decodable_segments

# A batch has at most about this many packets, or bits that can flip.
_MAX_PACKETS = 1_000_000
_MAX_BITS = 50_000_000


class BatchOutcome(NamedTuple):
    """What some trials' decoders are given."""

    received: ReceivedStream
    # Whether each trial may differ from the loss-free decode. One that cannot is never decoded.
    may_differ: Flags
    # Bit rates and packet counts. Each column has a value per trial, or one for all.
    traffic: Columns


class OpenLoop:
    """Sends one point's encoding through its channel."""

    def __init__(
        self, point: Point, payload: Payload, paths: Sequence[PathStream], clip: Clip
    ) -> None:
        self._payload = payload
        self._point = point
        self._paths = paths
        self._clip = clip
        self._flips_bits = point.settings.channel.flips_bits

    @property
    def trials_at_once(self) -> int:
        """The largest number of trials that `run` should be given."""
        sent = [path.transmission for path in self._paths]
        packets = sum(each.packets for each in sent)
        trials = _MAX_PACKETS // max(packets, 8 * len(self._clip.pictures))
        if self._flips_bits:
            return min(trials, _MAX_BITS // (sum(each.exposed_bits for each in sent) + 1))
        return trials

    def run(self, trials: range) -> BatchOutcome:
        """Sends the encoding once in each of these trials."""
        point = self._point
        settings = point.settings
        sent = [path.transmission for path in self._paths]
        outcomes = []
        for path in self._paths:
            generators = (point.random(trial, *path.substream) for trial in trials)
            keeps_damaged = settings.decoder.damaged == "decode"
            outcomes.append(path.transmission.through(point.channel, generators, keeps_damaged))
        by_macroblock = settings.transport.loses_macroblocks
        parts = [
            ReceivedStream(each.arrived, each.flips if self._flips_bits else (), by_macroblock)
            for each in outcomes
        ]
        received = merged(self._payload, self._paths, parts, len(trials))
        # Every description may be withheld, and then there is no path.
        zeros = np.zeros(len(trials), np.int64)
        traffic: Columns = {
            "kbps_source": kbps(sum(each.stream_bits for each in sent), self._clip),
            "kbps_wire": kbps(sum(each.wire_bits for each in sent), self._clip),
            "kbps_parity": kbps(sum(each.parity_bits for each in sent), self._clip),
            "kbps_retransmitted": 0.0,
            "kbps_padding": kbps(sum(each.padding_bits for each in sent), self._clip),
            "packets_sent": sum(each.video_packets for each in sent),
            "bits_sent": sum(each.exposed_bits for each in sent),
            "packets_lost": sum((each.packets_lost for each in outcomes), zeros),
            "bit_errors": 0,
            "packets_damaged": 0,
            "residual_bit_errors": 0,
        }
        traffic["packet_loss"] = packet_loss(traffic)
        if received.flips:
            traffic["bit_errors"] = sum((each.bit_errors for each in outcomes), zeros)
            traffic["packets_damaged"] = sum((each.packets_damaged for each in outcomes), zeros)
            traffic["residual_bit_errors"] = np.array([*map(len, received.flips)])
        may_differ = traffic["packets_lost"] + traffic["packets_damaged"] > 0
        return BatchOutcome(received, may_differ, traffic)

    def admitted(self, received: ReceivedStream) -> ReceivedStream:
        """Returns what is decoded: all that arrived, or under `freeze` only the decodable."""
        if not self._point.settings.decoder.concealment.freezes:
            return received
        streams = self._payload.streams
        ends = np.cumsum([stream.bitstream.segment_count for stream in streams])
        parts = zip(streams, np.split(received.arrived, ends[:-1], axis=1), strict=True)
        decodable = [decodable_segments(stream.pictures, arrived) for stream, arrived in parts]
        return received._replace(arrived=np.hstack(decodable))

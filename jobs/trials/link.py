"""The link of a trial: packets, error correction and the channel, and the way back for reports."""

from functools import cached_property, partial

import numpy as np

from channel.live import LiveLink
from channel.transmission import Receptions
from codec.model.decoding import ReceivedStream
from codec.video.clip import Clip
from jobs.trials.delivery import Delivery
from jobs.trials.paths import Path, lay_out, merged
from jobs.trials.payload import Payload
from jobs.trials.point import Point

# Branches of a trial's random stream. Those that a channel takes for itself count up from zero.
_WAY_BACK = 1 << 20
_FIRST_PATH = 1 << 21

# Trials are drawn in groups, of at most about this many packets, or bits that can flip.
_PACKETS_AT_ONCE = 1_000_000
_BITS_AT_ONCE = 50_000_000


class Link:
    """It has no delay, so all that it decides is which segments arrive, and with what bit errors.

    It can `carry` the same payload in many trials at once, or be opened for one trial whose stream
    is still being encoded. Both ways meet the same losses.
    """

    def __init__(self, point: Point, payload: Payload, clip: Clip) -> None:
        self._point = point
        self._payload = payload
        self._clip = clip
        self._transport = point.settings.transport
        self._flips_bits = point.settings.channel.flips_bits
        self.keeps_damaged = point.settings.decoder.damaged == "decode"

    @cached_property
    def paths(self) -> list[Path]:
        method = self._point.settings.descriptions
        return lay_out(self._payload, method, self._transport, len(self._clip.pictures))

    @property
    def trials_at_once(self) -> int:
        """How many trials `carry` should be given, at the most."""
        places = sum(path.sent.places for path in self.paths)
        trials = _PACKETS_AT_ONCE // max(places, 8 * len(self._clip.pictures))
        if self._flips_bits:
            exposed_bits = sum(path.sent.exposed_bits for path in self.paths)
            return min(trials, _BITS_AT_ONCE // (exposed_bits + 1))
        return trials

    def carry(self, trials: range) -> Delivery:
        """Sends the payload once in each of these trials."""
        left = self._receive(trials)
        sent = [path.sent for path in self.paths]
        traffic = {
            "kbps_source": self.kbps(sum(each.stream_bits for each in sent)),
            "kbps_wire": self.kbps(sum(each.wire_bits for each in sent)),
            "packets_sent": sum(each.exposed_packets for each in sent),
            "bits_sent": sum(each.exposed_bits for each in sent),
            "packets_lost": left.packets_lost,
            "bit_errors": 0,
            "packets_damaged": 0,
            "residual_bit_errors": 0,
        }
        flips = left.flips if self._flips_bits else ()
        if flips:
            traffic["bit_errors"] = left.bit_errors
            traffic["packets_damaged"] = left.packets_damaged
            traffic["residual_bit_errors"] = np.array([len(wrong) for wrong in flips])
        received = ReceivedStream(left.arrived, flips, self._transport.loses_macroblocks)
        may_differ = left.packets_lost + left.packets_damaged > 0
        return Delivery(np.array(trials), self._payload, received, may_differ, traffic)

    def open(self, trial: int) -> LiveLink:
        """Returns one trial's link, which takes a picture at a time."""
        random = partial(self._point.random, trial)
        return LiveLink(self._transport, self._point.channel, random, self.keeps_damaged)

    def lost_reports(self, trial: int, count: int, loss: float) -> list[bool]:
        """Returns whether each of so many reports is lost on the way back."""
        lost: list[bool] = (self._point.random(trial, _WAY_BACK).random(count) < loss).tolist()
        return lost

    def kbps(self, bits: int) -> float:
        """Returns the rate, in kbit/s, of so many bits over the length of the clip."""
        return float(bits * self._clip.frame_rate / len(self._clip.pictures)) / 1000

    def _receive(self, trials: range) -> Receptions:
        parts = []
        for path in self.paths:
            # The first path meets the same losses as a single stream does.
            branch = (_FIRST_PATH + path.number,) if path.number else ()
            streams = (self._point.random(trial, *branch) for trial in trials)
            parts.append(path.sent.through(self._point.channel, streams, self.keeps_damaged))
        if len(self._payload.streams) == 1:
            return parts[0]
        segments = sum(stream.bitstream.segment_count for stream in self._payload.streams)
        return merged(self.paths, parts, len(trials), segments)

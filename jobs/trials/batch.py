"""Simulates a trial's link: packetisation, FEC, the channel, and the return path for reports."""

from functools import cached_property, partial

import numpy as np

from channel.live import LiveLink
from channel.transmission import Receptions
from codec.model.decoding import ReceivedStream
from codec.video.clip import Clip
from jobs.trials.delivery import Delivery
from jobs.trials.paths import Path, lay_out_paths, merge_receptions
from jobs.trials.payload import Payload
from jobs.trials.point import Point

# These select independent branches of a trial's random stream. They are large because the branches
# that a channel takes for itself count up from zero.
_FEEDBACK_BRANCH = 1 << 20
_FIRST_PATH_BRANCH = 1 << 21

# Trials are drawn in groups, of at most about this many packets, or bits that can flip.
_MAX_PACKETS_PER_GROUP = 1_000_000
_MAX_BITS_PER_GROUP = 50_000_000


def branch_of(path: Path) -> tuple[int, ...]:
    """Returns the branch of a trial's random stream from which this path's channel is drawn.

    The first path sees the same losses as a single stream does (common random numbers).
    """
    return (_FIRST_PATH_BRANCH + path.number,) if path.number else ()


class Link:
    """Decides which segments arrive, and with which bit errors. The link has no delay.

    It can `carry` the same payload in many trials at once, or be opened for one trial whose stream
    is still being encoded. A trial sees the same losses either way.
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
        """The payload laid out as packets, for each network path that carries any of it."""
        method = self._point.settings.descriptions
        return lay_out_paths(self._payload, method, self._transport, len(self._clip.pictures))

    @property
    def trials_at_once(self) -> int:
        """The largest number of trials that `carry` should be given."""
        places = sum(path.sent.places for path in self.paths)
        trials = _MAX_PACKETS_PER_GROUP // max(places, 8 * len(self._clip.pictures))
        if self._flips_bits:
            exposed_bits = sum(path.sent.exposed_bits for path in self.paths)
            return min(trials, _MAX_BITS_PER_GROUP // (exposed_bits + 1))
        return trials

    def carry(self, trials: range) -> Delivery:
        """Sends the payload once in each of these trials."""
        receptions = self._receive(trials)
        sent = [path.sent for path in self.paths]
        traffic = {
            "kbps_source": self.kbps(sum(each.stream_bits for each in sent)),
            "kbps_wire": self.kbps(sum(each.wire_bits for each in sent)),
            "packets_sent": sum(each.exposed_packets for each in sent),
            "bits_sent": sum(each.exposed_bits for each in sent),
            "packets_lost": receptions.packets_lost,
            "bit_errors": 0,
            "packets_damaged": 0,
            "residual_bit_errors": 0,
        }
        flips = receptions.flips if self._flips_bits else ()
        if flips:
            traffic["bit_errors"] = receptions.bit_errors
            traffic["packets_damaged"] = receptions.packets_damaged
            traffic["residual_bit_errors"] = np.array([len(trial_flips) for trial_flips in flips])
        received = ReceivedStream(receptions.arrived, flips, self._transport.loses_macroblocks)
        may_differ = receptions.packets_lost + receptions.packets_damaged > 0
        return Delivery(np.array(trials), self._payload, received, may_differ, traffic)

    def open(self, trial: int) -> LiveLink:
        """Returns one trial's link, which takes a picture at a time."""
        random = partial(self._point.random, trial)
        return LiveLink(self._transport, self._point.channel, random, self.keeps_damaged)

    def lost_reports(self, trial: int, count: int, loss: float) -> list[bool]:
        """Returns whether each of `count` feedback reports is lost, with probability `loss`."""
        lost: list[bool] = (
            self._point.random(trial, _FEEDBACK_BRANCH).random(count) < loss
        ).tolist()
        return lost

    def kbps(self, bits: int) -> float:
        """Returns the bit rate, in kbit/s, of this many bits over the duration of the clip."""
        return float(bits * self._clip.frame_rate / len(self._clip.pictures)) / 1000

    def _receive(self, trials: range) -> Receptions:
        parts = []
        for path in self.paths:
            branch = branch_of(path)
            generators = (self._point.random(trial, *branch) for trial in trials)
            parts.append(path.sent.through(self._point.channel, generators, self.keeps_damaged))
        if len(self._payload.streams) == 1:
            return parts[0]
        segments = sum(stream.bitstream.segment_count for stream in self._payload.streams)
        return merge_receptions(self.paths, parts, len(trials), segments)

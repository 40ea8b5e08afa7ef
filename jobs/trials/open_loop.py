"""Trials in which the same streams are sent every time."""

from abc import abstractmethod

import numpy as np

from channel.transmission import Receptions, Transmission
from codec.base.arrays import Flags, Integers
from codec.dsp.lanes import LANES
from codec.metrics.scores import Scores
from jobs.trials.base import Outcomes, Trials
from jobs.trials.paths import Paths

# Trials are drawn and scored in groups, of at most about this many packets, or bits that can flip.
_PACKETS_AT_ONCE = 1_000_000
_BITS_AT_ONCE = 50_000_000


class OpenLoop(Trials):
    sent: Transmission | Paths

    @abstractmethod
    def _draw(self, trials: range) -> Receptions:
        """What the channel leaves."""

    @abstractmethod
    def score(self, arrived: Flags, flips: list[Integers]) -> Scores:
        """Each has a row a trial."""

    def receive(self, trials: range) -> Receptions:
        received = self._draw(trials)
        playable = self._point.playable(received.arrived, self._encoding.bitstreams)
        return received._replace(arrived=playable)

    @property
    def at_once(self) -> int:
        trials = _PACKETS_AT_ONCE // max(self.sent.places, 8 * len(self._clip.pictures))
        if self._point.settings.channel.flips_bits:
            return min(trials, _BITS_AT_ONCE // (self.sent.exposed_bits + 1))
        return trials

    def clean(self) -> Scores:
        unharmed = self.sent.unharmed()
        return self.score(unharmed.arrived, list(unharmed.flips))

    def run(self, trials: range) -> Outcomes:
        sent, received = self.sent, self.receive(trials)
        traffic = {
            "kbps_source": self._kbps(sent.stream_bits),
            "kbps_wire": self._kbps(sent.wire_bits),
            "packets_sent": sent.exposed_packets,
            "bits_sent": sent.exposed_bits,
            "packets_lost": received.packets_lost,
        } | self._bit_counts(received)
        harmed = np.flatnonzero(received.packets_lost + received.packets_damaged)
        flips = [received.flips[row] for row in harmed.tolist()]
        return Outcomes(
            traffic, harmed, self.score(received.arrived[harmed], flips) if flips else None
        )

    def _bit_counts(self, received: Receptions) -> dict[str, Integers | int]:
        counts = {
            "bit_errors": received.bit_errors,
            "packets_damaged": received.packets_damaged,
            "residual_bit_errors": np.array([len(flips) for flips in received.flips]),
        }
        return dict(counts) if self._point.settings.channel.flips_bits else dict.fromkeys(counts, 0)

    def warm_up(self) -> None:
        received, bitstream = self.receive(range(1)), self._encoding.bitstream
        # With the last segment lost, so that concealment runs; and the first, if it can be.
        received.arrived[0] = True
        received.arrived[0, [0, -1]] = self._point.settings.transport.protect_first > 0, False
        flips = received.flips[0]
        if self._point.settings.channel.flips_bits:
            self._point.transmission(bitstream).after_errors([np.arange(1)], keeps_damaged=True)
            flips = np.array([8 * len(bytes(bitstream)) - 1])
        # Alone, and among enough others to be decoded side by side.
        for count in (1, LANES):
            self.score(received.arrived.repeat(count, axis=0), [flips] * count)

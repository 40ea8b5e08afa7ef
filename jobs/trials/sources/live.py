"""Encodes a call's pictures one by one, as feedback comes back.

Until the sender learns something that it would not in a call without losses, it makes the stream
that is stored already. So a call sends that stream first, and starts an encoder only where it
diverges.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from channel.call.call import PictureRequest
from channel.call.route import Route
from channel.endpoints.headers import Packets
from codec.base.features import Capability
from codec.interface.stream import PreparedStream
from codec.model.encoder import PictureControl
from codec.resilience.feedback.base import ReferenceSelection
from codec.resilience.feedback.encoder import FeedbackEncoder, lossless_reports
from codec.resilience.feedback.reports import PictureReport
from codec.video.clip import Clip
from jobs.trials.point import Point
from jobs.trials.routes import packets_of
from jobs.trials.sources.base import Branch, SentBranch, Source

# So many copies of the encoder are kept at most, and they take at most about so much memory.
_MAX_CHECKPOINTS = 32
_MAX_BYTES = 256 << 20
# An encoder holds about so many pictures' bytes, beside three copies of its reference pictures.
_SCRATCH_PICTURES = 16


class LiveEncoders:
    """Makes encoders for one point, each as a call without losses has it at some picture."""

    def __init__(self, point: Point, stream: PreparedStream, clip: Clip, packets: Packets) -> None:
        """`packets` are those of the stored `stream`."""
        self._point = point
        self.stream = stream
        self.clip = clip
        self.packets = [packets.between(number, number + 1) for number in range(packets.stop)]
        self.method = point.settings.selection_at(clip.frame_rate)
        self._budget = point.recipe.budget_of(stream.bitstream)
        self.pays_for_resending = point.pays_for_resending
        encoder = point.settings.encoder
        self.can_copy = Capability.COPYABLE_ENCODER in encoder.implementation.offers
        references = encoder.references + (self.method.spare_pictures if self.method else 0)
        encoder_bytes = (3 * references + _SCRATCH_PICTURES) * clip.size.picture_bytes
        count = min(_MAX_BYTES // encoder_bytes + 1, _MAX_CHECKPOINTS)
        # Checkpoint i is the encoder as it is before picture i times this interval.
        self._interval = -(-len(clip.pictures) // count)
        self._checkpoints: list[FeedbackEncoder] = []

    def before(self, number: int) -> FeedbackEncoder:
        """Returns a new encoder whose next picture is this one."""
        index = number // self._interval
        if not (index and self.can_copy):
            return self._advanced(self._new_encoder(self.method), range(number))
        self._checkpoints = self._checkpoints or [self._new_encoder(self.method)]
        for stop in range(len(self._checkpoints) * self._interval, number + 1, self._interval):
            numbers = range(stop - self._interval, stop)
            self._checkpoints.append(self._advanced(deepcopy(self._checkpoints[-1]), numbers))
        numbers = range(index * self._interval, number)
        return self._advanced(deepcopy(self._checkpoints[index]), numbers)

    def lossless_reports(self, number: int) -> Sequence[PictureReport]:
        return lossless_reports(self.method, number, self.stream.pictures)

    def warm_up(self) -> None:
        """Calls each kernel that an encoder needs only after a loss, so that it gets compiled."""
        if self.method and self.method.replicates:
            # The shortest delay makes the method act on a loss within two pictures.
            encoder = self._new_encoder(self.method.model_copy(update={"delay": 1}))
            encoder.encode(self.clip.pictures[0])
            all_lost = PictureReport(True, np.zeros(self.stream.grid.macroblocks, np.bool_))
            encoder.encode(self.clip.pictures[1], reports=[all_lost])

    def _new_encoder(self, method: ReferenceSelection | None) -> FeedbackEncoder:
        recipe = self._point.recipe
        return recipe.live_encoder(self.clip, self._budget, method, self._point.settings.decoder)

    def _advanced(self, encoder: FeedbackEncoder, numbers: range) -> FeedbackEncoder:
        for number in numbers:
            encoder.encode(self.clip.pictures[number], reports=self.lossless_reports(number))
        return encoder


class LiveSource(Source):
    """Encodes one call."""

    def __init__(self, encoders: LiveEncoders, route: Route) -> None:
        self._encoders = encoders
        self._route = route
        self._reader = encoders.stream.report_reader()
        self.branch = Branch(None, 0)
        # Only under reference selection is a library's stored stream made by its live encoder.
        self.encoder = None if encoders.can_copy or encoders.method else encoders.before(0)

    def next_pictures(self, request: PictureRequest) -> Packets:
        encoders = self._encoders
        number = request.number
        sent = self.branch.pictures
        reports = [self._reader.read(sent[n], arrived) for n, arrived in request.reported]
        if not self.encoder:
            if self._is_as_without_losses(request, reports):
                sent.append(encoders.stream.pictures[number])
                return encoders.packets[number]
            self.encoder = encoders.before(number)
        if request.resent_bits and encoders.pays_for_resending:
            self.encoder.encoder.charge(request.resent_bits)
        control = PictureControl(request.is_key)
        coded = self.encoder.encode(encoders.clip.pictures[number], control, reports)
        sent.append(coded)
        return packets_of(self._route, [coded], number)

    def end(self) -> Sequence[SentBranch]:
        if not self.encoder:
            return ()
        self.encoder.encoder.flush()
        return [SentBranch(self.branch, self.branch.stop)]

    def _is_as_without_losses(
        self, request: PictureRequest, reports: Sequence[PictureReport]
    ) -> bool:
        is_charged = request.resent_bits and self._encoders.pays_for_resending
        if request.is_key or is_charged:
            return False
        expected = self._encoders.lossless_reports(request.number)
        return len(reports) == len(expected) and not any(each.is_damaged for each in reports)

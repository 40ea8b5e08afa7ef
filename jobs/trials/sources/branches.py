"""Makes the branches of a stream on demand, and keeps them for other calls.

A branch is the stream from a requested key picture on. What its encoder makes depends only on how
it was warmed, so all calls that ask at the same picture, after a like past, send the same branch.
"""

import hashlib
import time
from collections import OrderedDict
from collections.abc import Sequence

from channel.call.route import Route
from channel.endpoints.headers import Packets
from codec.base.errors import VideoError
from codec.interface.stream import PreparedStream
from codec.model.coded_picture import CodedPicture, LowDelayOrder
from codec.model.encoder import Encoder
from codec.model.layers import with_layers
from codec.streams import codec_of
from codec.video.clip import Clip
from jobs.base.encodings import load_bitstream, save_bitstream
from jobs.trials.recipe import Recipe, content_hash
from jobs.trials.routes import packets_of
from jobs.trials.sources.base import TRUNK, Branch, SentBranch, bitstream_like

# Beyond this, a worker forgets the branches that it used longest ago. The cache still has them.
MAX_BYTES = 512 << 20
# A picture's packets and Python's own objects take about this much.
_BYTES_PER_PICTURE = 1000


class SharedBranch(Branch):
    """A branch that many calls send, with its packets."""

    def __init__(self, name: str, start: int, route: Route) -> None:
        super().__init__(name, start)
        self._route = route
        self._packets: list[Packets] = []

    def extend(self, pictures: Sequence[CodedPicture]) -> None:
        self._packets.append(packets_of(self._route, pictures, self.stop))
        self.add(pictures)

    def packets(self, start: int, stop: int) -> Packets:
        """Returns the packets of the pictures from `start` to before `stop`."""
        if start < self._packets[-1].start:
            self._packets = [Packets.joined(self._packets)]
        return self._packets[-1].between(start, stop)

    @property
    def memory_bytes(self) -> int:
        return self.bits_before[-1] // 8 + _BYTES_PER_PICTURE * len(self.pictures)


class Branches:
    """The branches of one point's stream. The `trunk` is that stream itself.

    A new branch is encoded only as far as its first call sends it. A library's encoder cannot be
    stored, so a call that needs more has to encode the branch again from its start.
    """

    def __init__(self, recipe: Recipe, clip: Clip, stream: PreparedStream, route: Route) -> None:
        self._recipe = recipe
        self._clip = clip
        self._model = stream.bitstream
        self._route = route
        self._budget = recipe.budget_of(stream.bitstream)
        digest = hashlib.sha256(bytes(stream.bitstream)).hexdigest()
        # This is a hash of all that the branches have in common.
        self._key = content_hash(recipe.key, digest, stream.bitstream.target_bitrate)
        self.trunk = SharedBranch(TRUNK, 0, route)
        self.trunk.extend(stream.pictures)
        self._kept: OrderedDict[int, SharedBranch] = OrderedDict()
        # The encoder of the branch that the present call is sending, if it is being lengthened.
        self._encoder: Encoder | None = None
        self._has_grown = False
        self._pictures_sent = 0
        self._longest_sent = 0
        self.pictures_encoded = 0
        self.filling_seconds = 0.0

    def starting_at(self, start: int) -> SharedBranch:
        """Returns the branch that begins with a key picture here. It may have no pictures yet."""
        if start not in self._kept:
            name = content_hash(self._key, start)[:32]
            self._kept[start] = SharedBranch(name, start, self._route)
        self._kept.move_to_end(start)
        return self._kept[start]

    def lengthen(self, branch: SharedBranch) -> None:
        """Gives a branch at least one more picture, from the cache or else by encoding."""
        began = time.perf_counter()
        if self._encoder:
            self._encode_up_to(branch, branch.stop + 1)
        elif not self._load(branch):
            self._encode_again(branch)
        self.filling_seconds += time.perf_counter() - began

    def leave(self, sent: SentBranch) -> None:
        """Notes that a call has left a branch, and stores that if it was being encoded."""
        branch = sent.branch
        self._longest_sent = max(self._longest_sent, sent.stop - branch.start)
        if self._encoder and branch.name:
            self._encoder.flush()
            self._encoder = None
            save_bitstream(branch.name, bitstream_like(self._model, branch.pictures))

    def end_call(self) -> None:
        """Frees memory if need be."""
        self._pictures_sent += len(self._clip.pictures)
        if self._has_grown:
            self._has_grown = False
            excess = sum(branch.memory_bytes for branch in self._kept.values()) - MAX_BYTES
            while excess > 0:
                excess -= self._kept.popitem(last=False)[1].memory_bytes

    def _load(self, branch: SharedBranch) -> bool:
        """Takes any further pictures that the cache has, and returns whether it had some."""
        stored = load_bitstream(branch.name or "")
        if not stored or len(stored.pictures) <= len(branch.pictures):
            return False
        pictures = codec_of(stored).prepare_whole(stored).pictures
        self._extend(branch, pictures[len(branch.pictures) :])
        return True

    def _encode_again(self, branch: SharedBranch) -> None:
        self._encoder = self._recipe.encoder_from(branch.start, self._clip, self._budget)
        for number in range(branch.start, branch.stop):
            self._encoded(number)
        # So that this is rare, a branch that has proved too short is made as long as any call has
        # needed one to be. That may spend only the encoding which sharing has saved so far.
        length = len(branch.pictures)
        wanted = max(self._longest_sent - length, length // 2) if length else 0
        ahead = max(min(wanted, self._pictures_sent - self.pictures_encoded), 1)
        self._encode_up_to(branch, min(branch.stop + ahead, len(self._clip.pictures)))

    def _encode_up_to(self, branch: SharedBranch, stop: int) -> None:
        self._extend(branch, [self._encoded(number) for number in range(branch.stop, stop)])

    def _encoded(self, number: int) -> CodedPicture:
        assert self._encoder
        self.pictures_encoded += 1
        if not (coded := self._encoder.encode(self._clip.pictures[number])):
            raise VideoError(
                "With these encoder.options the encoder looks ahead, and so cannot answer a "
                "request for a key picture at once."
            )
        return coded

    def _extend(self, branch: SharedBranch, pictures: Sequence[CodedPicture]) -> None:
        """Adds pictures, with references that are the same whether they were encoded or loaded."""
        last_coded = next((each for each in reversed(branch.pictures) if each.segments), None)
        order = LowDelayOrder(branch.stop, (last_coded.number,) if last_coded else ())
        added = [order.next(each.segments, each.segment_bits, each.is_key) for each in pictures]
        if (layers := self._model.temporal_layers) > 1:
            keys = (each.number for each in reversed(branch.pictures) if each.is_key)
            added = with_layers(added, layers, last_key=next(keys, branch.start))
        branch.extend(added)
        self._has_grown = True

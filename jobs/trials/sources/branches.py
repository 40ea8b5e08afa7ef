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
from codec.model.encoder import Encoder, PictureControl
from codec.model.layers import with_layers
from codec.streams import codec_of
from codec.video.clip import Clip
from jobs.base.encodings import load_bitstream, save_bitstream
from jobs.trials.recipe import Recipe, content_hash
from jobs.trials.routes import packets_of
from jobs.trials.sources.base import TRUNK, Branch, bitstream_like
from jobs.trials.sources.warm_up import WarmUp, warm_up_for, warmed_encoder

# Beyond this, a worker forgets the branches that it used longest ago. The cache still has them.
MAX_BYTES = 512 << 20
# A picture's packets and Python's own objects take about this much.
_BYTES_PER_PICTURE = 1000
# Few calls send more of a branch than this many times the mean.
LENGTH_OVER_MEAN = 4


class SharedBranch(Branch):
    """A branch that many calls send, with its packets."""

    def __init__(self, name: str, warm_up: WarmUp, route: Route) -> None:
        super().__init__(name, warm_up.start)
        self.warm_up = warm_up
        self._route = route
        self._packets: list[Packets] = []

    def extend(self, pictures: Sequence[CodedPicture]) -> None:
        self._packets.append(packets_of(self._route, pictures, self.stop))
        self.pictures += pictures

    def packets(self, start: int, stop: int) -> Packets:
        """Returns the packets of the pictures from `start` to before `stop`."""
        if start < self._packets[-1].start:
            self._packets = [Packets.joined(self._packets)]
        return self._packets[-1].between(start, stop)

    @property
    def memory_bytes(self) -> int:
        return self.bits_before(self.stop) // 8 + _BYTES_PER_PICTURE * len(self.pictures)


class Branches:
    """The branches of one point's stream. The `trunk` is that stream itself.

    A library's encoder cannot be stored. So a call that needs more of a branch than there is has to
    warm an encoder again, and encode the branch again from its start.
    """

    def __init__(self, recipe: Recipe, clip: Clip, stream: PreparedStream, route: Route) -> None:
        self._recipe = recipe
        self._clip = clip
        self._stream = stream
        self._model = stream.bitstream
        self._route = route
        self._budget = recipe.budget_of(stream.bitstream)
        digest = hashlib.sha256(bytes(stream.bitstream)).hexdigest()
        # This is a hash of all that the branches have in common.
        self._key = content_hash(recipe.key, digest, stream.bitstream.target_bitrate)
        self.trunk = SharedBranch(TRUNK, WarmUp(0, 0), route)
        self.trunk.extend(stream.pictures)
        self._kept: OrderedDict[WarmUp, SharedBranch] = OrderedDict()
        # The encoder of the branch that the present call is sending, if it is being lengthened.
        self._encoder: Encoder | None = None
        # How many pictures that encoder had to code before it came to a new one.
        self._cost_of_opening = 0
        self._memory_bytes = 0
        # The branches that calls have sent so far, and their pictures.
        self._branches_sent = self._pictures_sent = 0
        self.pictures_encoded = 0
        self.filling_seconds = 0.0

    def starting_at(self, start: int, requested: Sequence[int]) -> SharedBranch:
        """Returns the branch for a request at `start`, after these. It may have no pictures yet."""
        warm_up = warm_up_for(start, requested, self._recipe)
        while self._memory_bytes > MAX_BYTES:
            self._memory_bytes -= self._kept.popitem(last=False)[1].memory_bytes
        if warm_up not in self._kept:
            name = content_hash(self._key, warm_up)[:32]
            self._kept[warm_up] = SharedBranch(name, warm_up, self._route)
        self._kept.move_to_end(warm_up)
        return self._kept[warm_up]

    def lengthen(self, branch: SharedBranch) -> None:
        """Gives a branch at least one more picture, from the cache or else by encoding."""
        began = time.perf_counter()
        if self._encoder or not self._load(branch):
            self._encode_up_to(branch, branch.stop + 1)
        self.filling_seconds += time.perf_counter() - began

    def leave(self, branch: SharedBranch, stop: int) -> None:
        """Notes that a call has left a branch before this picture, and stores what is new of it."""
        self._branches_sent += 1
        self._pictures_sent += stop - branch.start
        if not self._encoder:
            return
        began = time.perf_counter()
        # Going on now may spare a later call the opening, so it is worth at most as much again.
        likely = branch.start + LENGTH_OVER_MEAN * self._pictures_sent // self._branches_sent
        self._encode_up_to(
            branch, min(likely, branch.stop + self._cost_of_opening, self.trunk.stop)
        )
        self._encoder.flush()
        self._encoder = None
        save_bitstream(branch.name or "", bitstream_like(self._model, branch.pictures))
        self.filling_seconds += time.perf_counter() - began

    def _load(self, branch: SharedBranch) -> bool:
        """Takes any further pictures that the cache has, and returns whether it had some."""
        stored = load_bitstream(branch.name or "")
        if not stored or len(stored.pictures) <= len(branch.pictures):
            return False
        pictures = (self._stream.sibling(stored) or codec_of(stored).prepare_whole(stored)).pictures
        self._extend(branch, pictures[len(branch.pictures) :])
        return True

    def _encode_up_to(self, branch: SharedBranch, stop: int) -> None:
        if not self._encoder:
            self._encoder = warmed_encoder(branch.warm_up, self._recipe, self._clip, self._budget)
            self.pictures_encoded += branch.warm_up.pictures
            self._cost_of_opening = branch.warm_up.pictures + len(branch.pictures)
            for number in range(branch.start, branch.stop):
                self._encoded(branch, number)
        if stop > branch.stop:
            self._extend(branch, [self._encoded(branch, n) for n in range(branch.stop, stop)])

    def _encoded(self, branch: SharedBranch, number: int) -> CodedPicture:
        assert self._encoder
        self.pictures_encoded += 1
        control = PictureControl(key=number == branch.start)
        coded = self._encoder.encode(self._clip.pictures[number], control)
        if not coded or coded.number != number:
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
        self._memory_bytes -= branch.memory_bytes
        branch.extend(added)
        self._memory_bytes += branch.memory_bytes

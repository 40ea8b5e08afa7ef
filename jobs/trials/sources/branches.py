"""Makes the branches of a stream on demand, and keeps them for other calls.

When a key picture is asked for, a fresh encoder takes over. What it makes depends only on the
picture at which it begins, so all calls that are asked for a key picture there send the same
branch. This assumes that rate control starts anew too, and owes nothing for what went before.
"""

import hashlib
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from channel.network.packets import Layout
from codec.base.arrays import Records
from codec.base.errors import VideoError
from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream, bits_of
from codec.model.coded_picture import CodedPicture, LowDelayOrder, bitstream_of
from codec.model.encoder import Encoder
from codec.model.layers import with_layers
from codec.streams import codec_of
from codec.video.clip import Clip
from jobs.base.encodings import load_bitstream, save_bitstream
from jobs.trials.recipe import Recipe, content_hash

# Beyond this, a worker forgets the branches that it used longest ago. The cache still has them.
MAX_BYTES = 512 << 20
# A picture's packets, its scores and Python's own objects take about this much.
_BYTES_PER_PICTURE = 4000

LayOut = Callable[[Sequence[CodedPicture]], Layout]


@dataclass(eq=False)
class Branch:
    """The pictures that one encoder has made from picture `start` on, numbered as in the call."""

    start: int
    lay_out: LayOut
    pictures: list[CodedPicture] = field(default_factory=list)
    # For each picture and for the end, the bits of video before it.
    bits_before: list[int] = field(default_factory=lambda: [0])
    # For each picture, the scores that `branch_scores.py` has measured of it so far, and the
    # first of them, which is for its own time.
    scores: list[Records] = field(default_factory=list)
    own_scores: Records = None
    _layouts: list[Layout] = field(default_factory=list)

    @property
    def stop(self) -> int:
        return self.start + len(self.pictures)

    def extend(self, pictures: Sequence[CodedPicture]) -> Layout:
        """Adds the next pictures, and returns their packets."""
        self.pictures += pictures
        bits = (bits_of(picture.segment_bits) for picture in pictures)
        self.bits_before += accumulate(bits, initial=self.bits_before.pop())
        self._layouts.append(self.lay_out(pictures))
        return self._layouts[-1]

    def layout(self, start: int, stop: int) -> Layout:
        """Returns the packets of the pictures from `start` to before `stop`."""
        if start < self._layouts[-1].start:
            self._layouts = [Layout.joined(self._layouts)]
        return self._layouts[-1].between(start, stop)


def bitstream_like(model: Bitstream, pictures: Sequence[CodedPicture]) -> Bitstream:
    """Returns the stream of these pictures, in the format of `model`."""
    return bitstream_of(model.codec, model.size, model.frame_rate, pictures, model.temporal_layers)


class Branches:
    """The branches of one point's stream. The one that starts at 0 is that stream itself.

    A library's encoder cannot be stored, so to lengthen a branch, it is encoded again from its
    start. That costs a call no more than encoding it live would. To make it rare, the branch is
    then taken as far as any has been needed, but only with the time that earlier calls have saved.
    """

    def __init__(self, recipe: Recipe, clip: Clip, stream: PreparedStream, lay_out: LayOut) -> None:
        self._recipe = recipe
        self._clip = clip
        self._model = stream.bitstream
        self._lay_out = lay_out
        self._budget = recipe.budget_of(stream.bitstream)
        digest = hashlib.sha256(bytes(stream.bitstream)).hexdigest()
        # This is a hash of all that the branches depend on.
        self.key = content_hash(recipe.key, digest, stream.bitstream.target_bitrate)[:32]
        self.trunk = Branch(0, lay_out)
        self.trunk.extend(stream.pictures)
        self._kept: OrderedDict[int, Branch] = OrderedDict()
        # The branch that is being encoded, and its encoder.
        self._open: tuple[Branch, Encoder] | None = None
        self._has_grown = False
        self._pictures_sent = 0
        # Where the present call's branch starts, and the most pictures that a call has sent of one.
        self._start = 0
        self._longest_stretch = 0
        self.pictures_encoded = 0
        self.filling_seconds = 0.0

    def starting_at(self, start: int) -> Branch:
        """Returns the branch that begins with a key picture here. It may have no pictures yet."""
        self._end_stretch(start)
        if start not in self._kept:
            self._kept[start] = Branch(start, self._lay_out)
        self._kept.move_to_end(start)
        return self._kept[start]

    def lengthen(self, branch: Branch) -> None:
        """Gives a branch at least one more picture, from the cache or else by encoding."""
        began = time.perf_counter()
        if self._open:
            self._encode_up_to(branch.stop + 1)
        elif not self._load(branch):
            self._reopen(branch)
        self.filling_seconds += time.perf_counter() - began

    def end_call(self) -> None:
        """Stores what the call has encoded, and frees memory if need be."""
        self._pictures_sent += len(self._clip.pictures)
        self._end_stretch(len(self._clip.pictures))
        self._start = 0
        if self._has_grown:
            self._has_grown = False
            excess = sum(map(_size_of, self._kept.values())) - MAX_BYTES
            while excess > 0:
                excess -= _size_of(self._kept.popitem(last=False)[1])

    def _file_of(self, branch: Branch) -> str:
        return content_hash(self.key, branch.start)[:32]

    def _load(self, branch: Branch) -> bool:
        """Takes any further pictures that the cache has, and returns whether it had some."""
        stored = load_bitstream(self._file_of(branch))
        if not stored or len(stored.pictures) <= len(branch.pictures):
            return False
        pictures = codec_of(stored).prepare_whole(stored).pictures
        self._extend(branch, pictures[len(branch.pictures) :])
        return True

    def _reopen(self, branch: Branch) -> None:
        encoder = self._recipe.encoder_from(branch.start, self._clip, self._budget)
        for number in range(branch.start, branch.stop):
            self._encoded(encoder, number)
        self._open = branch, encoder
        # The rest of this call may need all of its pictures encoded, so only earlier ones count.
        saved = self._pictures_sent - self.pictures_encoded
        length = len(branch.pictures)
        likely = max(self._longest_stretch - length, length // 2) if length else 0
        ahead = max(min(likely, saved), 1)
        self._encode_up_to(min(branch.stop + ahead, len(self._clip.pictures)))

    def _encode_up_to(self, stop: int) -> None:
        assert self._open
        branch, encoder = self._open
        self._extend(branch, [self._encoded(encoder, n) for n in range(branch.stop, stop)])

    def _encoded(self, encoder: Encoder, number: int) -> CodedPicture:
        self.pictures_encoded += 1
        if not (coded := encoder.encode(self._clip.pictures[number])):
            raise VideoError(
                "With these encoder.options the encoder looks ahead, and so cannot answer a "
                "request for a key picture at once."
            )
        return coded

    def _extend(self, branch: Branch, pictures: Sequence[CodedPicture]) -> None:
        """Adds pictures, with references that are the same whether they were encoded or loaded."""
        last_coded = next((each for each in reversed(branch.pictures) if each.segments), None)
        order = LowDelayOrder(branch.stop, (last_coded.number,) if last_coded else ())
        added = [order.next(each.segments, each.segment_bits, each.is_key) for each in pictures]
        if (layers := self._model.temporal_layers) > 1:
            keys = (each.number for each in reversed(branch.pictures) if each.is_key)
            added = with_layers(added, layers, last_key=next(keys, branch.start))
        branch.extend(added)
        self._has_grown = True

    def _end_stretch(self, stop: int) -> None:
        """Leaves the present branch before this picture, and stores it if it was being encoded."""
        self._longest_stretch = max(self._longest_stretch, stop - self._start)
        self._start = stop
        if not self._open:
            return
        branch, encoder = self._open
        self._open = None
        encoder.flush()
        save_bitstream(self._file_of(branch), bitstream_like(self._model, branch.pictures))


def _size_of(branch: Branch) -> int:
    return branch.bits_before[-1] // 8 + _BYTES_PER_PICTURE * len(branch.pictures)

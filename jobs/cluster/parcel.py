"""Brings a clip to a worker. A large clip is a file, which is copied once to each other node."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from codec.base.errors import VideoError
from codec.video.clip import Clip
from codec.video.picture_file import PictureFile
from codec.video.pictures import Lengthened, Pictures

_CHUNK_BYTES = 32 << 20
# So many chunks are asked for ahead, so that reading, sending and writing overlap.
_CHUNKS_AHEAD = 2


class Parcel(NamedTuple):
    """A clip as it goes into Ray's object store."""

    clip: Clip
    # The id of the node that has the clip's file, if it is a large one.
    node: str

    @classmethod
    def of(cls, clip: Clip) -> "Parcel":
        """Packs a clip. The caller must keep it for as long as the parcel is in use."""
        return cls(clip, ray.get_runtime_context().get_node_id())

    def unpacked(self) -> Clip:
        """Returns the clip, with pictures that this process can read."""
        pictures = self.clip.pictures
        file = file_of(self.clip)
        if not file or file.is_on_this_machine:
            return self.clip
        try:
            here: Pictures = file.copied_here(self._chunks(file))
            if isinstance(pictures, Lengthened):
                here = type(pictures)(here, len(pictures))
            return replace(self.clip, pictures=here)
        except RayError as error:
            cause = str(error).strip().rpartition("\n")[2]
            raise VideoError(f"A clip cannot be copied from the driver's node: {cause}") from None

    def _chunks(self, pictures: PictureFile) -> Iterator[bytes]:
        on_its_node = NodeAffinitySchedulingStrategy(self.node, soft=False)
        task: Any = ray.remote(num_cpus=0)(_read)
        read = task.options(scheduling_strategy=on_its_node)
        step = max(_CHUNK_BYTES // pictures.picture_bytes, 1)
        asked: deque[Any] = deque()
        for first in range(0, len(pictures), step):
            asked.append(read.remote(pictures[first : first + step]))
            if len(asked) > _CHUNKS_AHEAD:
                yield ray.get(asked.popleft())
        yield from map(ray.get, asked)


def file_of(clip: Clip) -> PictureFile | None:
    """Returns the file that holds a large clip's pictures, or None if they are in memory."""
    pictures = clip.pictures
    stored = pictures.stored if isinstance(pictures, Lengthened) else pictures
    return stored if isinstance(stored, PictureFile) else None


def _read(pictures: PictureFile) -> bytes:
    return b"".join(picture.data for picture in pictures)

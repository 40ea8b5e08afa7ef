"""What planning must know of a clip, without its pictures."""

from fractions import Fraction
from typing import NamedTuple

from codec.video.size import Size


class ClipFacts(NamedTuple):
    digest: str
    size: Size
    frame_rate: Fraction
    pictures: int
    # The bits a second of the clip's own file, if that was coded with loss.
    source_bitrate: float | None

"""A replayed trial as arrays."""

import os
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Bytes, Integers
from codec.model.decoding import DisplayedPicture
from codec.video.mp4 import as_rgb
from codec.video.picture_file import collect_pictures
from jobs.analysis.replay import Replay
from simctl.api.errors import Error, explained
from simctl.viewing import write_video


class Video:
    """What one trial's viewer saw. `Results.replay` makes it, and checks it against its row."""

    def __init__(self, replay: Replay, scored: bool = False) -> None:
        self._replay = replay
        self._is_scored = scored
        source = replay.source
        meter = replay.new_meter()
        self._concealed: list[Integers] = []

        def kept(shown: DisplayedPicture) -> Bytes:
            self._concealed.append(shown.concealed)
            return shown.pixels

        self._pictures = collect_pictures(
            "The replay",
            map(kept, replay.watched(meter, scored)),
            source.size.picture_bytes,
            len(source.pictures),
        )
        self.point: str = replay.point
        self.trial: int = replay.trial
        self.psnr_y: float = meter.mean_psnr
        # Pictures a second.
        self.rate: float = float(replay.source.frame_rate)
        # A pixel's width over its height. `imshow` takes the inverse as its `aspect`.
        self.pixel_aspect: float = float(replay.source.display.pixel_aspect)
        if replay.differs(self.psnr_y):
            raise Error(
                f"Trial {self.trial} replays to {self.psnr_y:.4f} dB, but its row says "
                f"{replay.stored_psnr_y:.4f}: other code or other libraries made it."
            )

    def __repr__(self) -> str:
        return f"<Video of point {self.point}, trial {self.trial}: {self.psnr_y:.2f} dB>"

    def __len__(self) -> int:
        return len(self._pictures)

    @cached_property
    def luma(self) -> NDArray[np.uint8]:
        """The luma of every picture, indexed [picture, row, column]."""
        size = self._replay.source.size
        return np.array([size.planes(picture)[0] for picture in self._pictures])

    @cached_property
    def concealed(self) -> NDArray[np.bool_]:
        """Whether each pixel of `luma` was concealed."""
        return np.array([self._replay.holes(numbers) for numbers in self._concealed])

    def rgb(self, picture: int) -> NDArray[np.uint8]:
        """Returns one picture, indexed [row, column, colour], for matplotlib's `imshow`."""
        return as_rgb(self._pictures[picture], self._replay.source)

    def save(self, path: str | os.PathLike[str], *, mark: bool = False) -> None:
        """Writes Y4M, or MP4 with the source beside it. `mark` outlines what was concealed."""
        with explained():
            write_video(self._replay, Path(path), mark, self._is_scored)

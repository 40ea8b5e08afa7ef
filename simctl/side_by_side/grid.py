"""Lays out the pictures of several trials in a grid, with labels, a clock and marks for freezes."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

import numpy as np
from av.video.reformatter import VideoReformatter

from codec.base.arrays import Bytes, Floats
from codec.model.decoding import DisplayedPicture
from codec.video.display import BT601, UNSPECIFIED, Display
from codec.video.footage import frame_from, plane_rows
from codec.video.size import Size
from jobs.analysis.same_trial import Followed
from simctl.side_by_side.lettering import Lettering
from simctl.viewing import marked

# These are Y, Cb and Cr. The mark is brighter than the background, so it shows without colour too.
_BACKGROUND = (32, 128, 128)
_FROZEN = (100, 90, 210)
_WHITE = 235
_BORDER = 4
# A smaller picture is scaled up to this, so that its label can be read.
_NARROWEST_TILE = 320
_MARK = "frozen"


class Frame(NamedTuple):
    """One picture of the grid, and what each viewer saw then, or None if that trial had ended."""

    seconds: float
    pixels: Bytes
    seen: list[DisplayedPicture | None]


class Grid:
    """Has a cell for each trial, in reading order, and is at most `most` pixels wide and high."""

    def __init__(self, trials: Sequence[Followed], most: int) -> None:
        self._trials = trials
        clips = [each.replay.source for each in trials]
        self.frame_rate = max(clip.frame_rate for clip in clips)
        # Browsers differ on the full range, and in their guesses at a matrix that is not stated.
        self.display = _stated(clips[0].display)._replace(
            full_range=False, pixel_aspect=Fraction(1)
        )
        columns = len(trials) if len(trials) <= 3 else math.ceil(math.sqrt(len(trials)))
        rows = math.ceil(len(trials) / columns)
        widths = [float(clip.size.width * clip.display.pixel_aspect) for clip in clips]
        shapes = [width / clip.size.height for width, clip in zip(widths, clips, strict=True)]
        width = min(
            max(*widths, _NARROWEST_TILE),
            most / columns - 2 * _BORDER,
            max(0.8 * most / rows * min(shapes), _NARROWEST_TILE / 2),
        )
        tile = Size(_even(width), _even(min(width / min(shapes), most)))
        self._sizes = [
            Size(_even(min(width, tile.height * shape)), _even(min(tile.height, width / shape)))
            for shape in shapes
        ]
        self._lettering = lettering = Lettering(max(tile.width // 20, 11))
        room = tile.width - lettering.width(f"  {_MARK}")
        labels = [lettering.wrapped(each.label, room) for each in trials]
        heading = lettering.line_height * max(1, *map(len, labels)) + _BORDER
        self._cell = Size(tile.width + 2 * _BORDER, heading + tile.height + _BORDER)
        self._cells = [[self._labelled(lines, mark) for mark in (False, True)] for lines in labels]
        top = lettering.line_height + 2 * _BORDER
        self.size = Size(columns * self._cell.width, top + rows * self._cell.height)
        self._corners = [
            (at % columns * self._cell.width, top + at // columns * self._cell.height)
            for at in range(len(trials))
        ]
        # Each picture stands in the middle of its cell's tile.
        self._insets = [
            (_BORDER + (tile.width - width) // 4 * 2, heading + (tile.height - height) // 4 * 2)
            for width, height in self._sizes
        ]

    def frames(
        self, start: float = 0, seconds: float = math.inf, outlines: bool = False
    ) -> Iterator[Frame]:
        """Decodes the trials, and yields their pictures. `outlines` marks what was concealed."""
        stop = min(start + seconds, max(each.seconds for each in self._trials))
        numbers = range(round(start * self.frame_rate), round(stop * self.frame_rate))
        screens = [self._at_frame_rate(each, numbers) for each in self._trials]
        scalers = [VideoReformatter() for _ in screens]
        blank = _filled(self.size, _BACKGROUND)
        for number, *now in zip(numbers, *screens, strict=False):
            pixels = blank.copy()
            planes = self.size.planes(pixels)
            time = float(number / self.frame_rate)
            clock = f"{time:.2f} s    trial {self._trials[0].replay.trial}"
            _write(planes[0], self._lettering.drawn([clock], self._cell.width - _BORDER), _BORDER)
            for at, ((x, y), (shown, is_frozen)) in enumerate(zip(self._corners, now, strict=True)):
                _paste(planes, self._cell.planes(self._cells[at][is_frozen]), x, y)
                if shown:
                    picture = marked(self._trials[at].replay, shown) if outlines else shown.pixels
                    right, down = self._insets[at]
                    _paste(planes, self._scaled(at, picture, scalers[at]), x + right, y + down)
            yield Frame(time, pixels, [shown for shown, _ in now])

    def _at_frame_rate(
        self, trial: Followed, numbers: range
    ) -> Iterator[tuple[DisplayedPicture | None, bool]]:
        """Yields what a trial has on the screen in each of these pictures of the grid."""
        ratio = trial.replay.source.frame_rate / self.frame_rate
        wanted = (int(number * ratio) for number in numbers)
        next_wanted = next(wanted, None)
        for number, screen in enumerate(trial.on_screen()):
            while number == next_wanted:
                yield screen
                next_wanted = next(wanted, None)
        yield from repeat((None, False))

    def _scaled(self, at: int, picture: Bytes, scaler: VideoReformatter) -> list[Bytes]:
        clip = self._trials[at].replay.source
        _stated(clip.display).tag(frame := frame_from(picture.tobytes(), clip.size, "yuv420p"))
        scaled = scaler.reformat(
            frame,
            *self._sizes[at],
            dst_colorspace=None if frame.colorspace == self.display.matrix else self.display.matrix,
            src_color_range=frame.color_range,
            dst_color_range="MPEG",
            interpolation="BILINEAR",
            threads=1,
        )
        return plane_rows(scaled)

    def _labelled(self, lines: list[str], is_frozen: bool) -> Bytes:
        """Returns a cell without its picture."""
        pixels = _filled(self._cell, _FROZEN if is_frozen else _BACKGROUND)
        luma = self._cell.planes(pixels)[0]
        _write(luma, self._lettering.drawn(lines, self._cell.width - _BORDER), _BORDER)
        if is_frozen:
            width = self._lettering.width(_MARK) + _BORDER
            _write(luma, self._lettering.drawn([_MARK], width), self._cell.width - width)
        return pixels


def _stated(display: Display) -> Display:
    return display._replace(matrix=BT601) if display.matrix == UNSPECIFIED else display


def _even(length: float) -> int:
    return max(2 * round(length / 2), 2)


def _filled(size: Size, colour: Sequence[int]) -> Bytes:
    return np.array(colour, np.uint8).repeat([size.area, size.chroma.area, size.chroma.area])


def _paste(planes: Sequence[Bytes], parts: Sequence[Bytes], x: int, y: int) -> None:
    for plane, part, step in zip(planes, parts, (1, 2, 2), strict=True):
        plane[y // step :, x // step :][: part.shape[0], : part.shape[1]] = part


def _write(luma: Bytes, ink: Floats, x: int) -> None:
    """Writes white letters at the top of a plane."""
    area = luma[_BORDER // 2 :, x:][: ink.shape[0], : ink.shape[1]]
    area[:] = area + ink * (_WHITE - area)

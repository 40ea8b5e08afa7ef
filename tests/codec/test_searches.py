"""Every search against NumPy: what all must do, and the path that each must take."""

from itertools import product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from codec.h263.syntax.vector_bits import count_vector_bits
from codec.motion.estimators import ESTIMATORS
from codec.motion.estimators.block_matching import BlockMatching
from codec.motion.estimators.comparison import Comparison, Conditions
from codec.motion.search import SEARCHES
from tests.support.reference import predicted_block
from tests.support.video import QCIF, built_in, clip_of, panning

pytestmark = pytest.mark.slow

every_search = pytest.mark.parametrize("method", SEARCHES.values())

PLUS = [(0, -1), (-1, 0), (1, 0), (0, 1)]
CROSS = [(-1, -1), (1, -1), (-1, 1), (1, 1)]


def busy(frames=2):
    return built_in("bikes", frames=frames, skip=3, start=30, resize="qcif")


def last_field(estimator, clip, **conditions):
    comparison = Comparison(clip, Conditions(**conditions), count_vector_bits)
    return [*comparison.fields(estimator)][-1], comparison.planes.astype(int)


def error_of(own, other, criterion):
    if criterion == "correlation":
        norms = np.sqrt((own**2).sum() * (other**2).sum(axis=(-2, -1)))
        return 2**40 * (1 - (own * other).sum(axis=(-2, -1)) / norms)
    return (abs(own - other) ** (1 if criterion == "sad" else 2)).sum(axis=(-2, -1))


@every_search
def test_a_search_finds_a_pan(method):
    field, _ = last_field(BlockMatching(method()), panning(2, -2, 2))
    found = (field.vx == 4) & (field.vy == -4) & (field.errors == 0)
    assert found[1:, :-1].mean() > 0.5


@every_search
@pytest.mark.parametrize(
    "conditions",
    [
        {"half_pel": True},
        {"range": 2},
        {"range": 0, "references": 2},
        {"block": 8, "unrestricted": True, "half_pel": True, "references": 3, "range": 7},
        {"block": 32, "criterion": "ssd", "range": 20},
    ],
    ids=str,
)
def test_a_search_reports_its_true_error_and_keeps_its_bounds(method, conditions):
    field, planes = last_field(BlockMatching(method()), busy(4), **conditions)
    given, side = Conditions(**conditions), field.spacing
    for (row, column), error in np.ndenumerate(field.errors):
        vx, vy, reference = (values[row, column] for values in field[1:4])
        x, y = side * column, side * row
        block = predicted_block(planes[2 - reference], x, y, side, vx, vy)
        assert error == error_of(planes[3, y : y + side, x : x + side], block, given.criterion)
        assert max(abs(vx), abs(vy)) <= 2 * given.range + given.half_pel
        assert given.half_pel or vx % 2 == vy % 2 == 0
        height, width = planes.shape[1:]
        inside = 0 <= x + vx / 2 <= width - side and 0 <= y + vy / 2 <= height - side
        assert inside or given.unrestricted


@pytest.mark.parametrize("criterion", ["sad", "ssd", "correlation"])
@pytest.mark.parametrize(("block", "unrestricted"), [(16, False), (8, True)])
def test_full_search_and_its_early_exits_find_the_true_minimum(criterion, block, unrestricted):
    conditions = {"criterion": criterion, "block": block, "unrestricted": unrestricted, "range": 7}
    field, planes = last_field(ESTIMATORS["full"], busy(3), references=2, **conditions)
    margin = 7 * unrestricted
    padded = np.pad(planes[:2], ((0, 0), (margin, margin), (margin, margin)), "edge")
    windows = sliding_window_view(padded, (block, block), axis=(1, 2))
    for (row, column), error in np.ndenumerate(field.errors):
        x, y = block * column, block * row
        top, left = y + margin, x + margin
        near = windows[:, max(top - 7, 0) : top + 8, max(left - 7, 0) : left + 8]
        least = error_of(planes[2, y : y + block, x : x + block], near, criterion).min()
        assert error == pytest.approx(least, abs=0.5 + (criterion == "correlation"), rel=0)
    for name in ("full-partial", "full-elimination"):
        pruned, _ = last_field(ESTIMATORS[name], busy(3), references=2, **conditions)
        assert np.array_equal(pruned[1:5], field[1:5])


def test_the_count_of_positions_is_the_books():
    def positions(name, frames=2, **conditions):
        return (
            Comparison(busy(frames), Conditions(**conditions), count_vector_bits)
            .measure(ESTIMATORS[name])
            .positions
        )

    assert positions("full") == 77_439
    assert positions("full", 5, references=3) == 77_439 * (1 + 2 + 3 + 3) / 4
    assert positions("full-elimination") < 77_439 / 2
    assert positions("three-step", unrestricted=True, range=7) == 99 * 25


class Surface:
    """One block's SAD at each displacement within ±15, and moves over it."""

    def __init__(self, planes, x, y):
        self.planes, self.x, self.y = planes, x, y

    def __call__(self, point, every=1):
        left, top = self.x + point[0], self.y + point[1]
        if max(map(abs, point)) > 15 or not (0 <= left <= 160 and 0 <= top <= 128):
            return np.inf
        own = self.planes[1, self.y : self.y + 16, self.x : self.x + 16]
        return abs(own - self.planes[0, top : top + 16, left : left + 16])[::every, ::every].sum()

    def step(self, at, pattern, gap=1):
        return min([at] + [(at[0] + gap * dx, at[1] + gap * dy) for dx, dy in pattern], key=self)

    def walk(self, at, pattern, gap=1):
        moved = self.step(at, pattern, gap)
        return at if moved == at else self.walk(moved, pattern, gap)


def three_step(surface, at=(0, 0)):
    for gap in (8, 4, 2, 1):
        at = surface.step(at, PLUS + CROSS, gap)
    return at


def logarithmic(surface):
    return surface.step(surface.walk(surface.walk((0, 0), PLUS, 4), PLUS, 2), PLUS + CROSS)


def one_at_a_time(surface):
    return surface.walk(surface.walk((0, 0), PLUS[1:3]), PLUS[::3])


def cross(surface, at=(0, 0)):
    if surface(at) < 4 * 256:
        return at
    for gap in (8, 4, 2, 1):
        before, at = at, surface.step(at, CROSS, gap)
    moved = (at[0] - before[0], at[1] - before[1])
    return surface.step(at, PLUS if moved in [(0, 0), (-1, -1), (1, 1)] else CROSS)


def diamond(surface):
    return surface.step(surface.walk((0, 0), [(2 * x, 2 * y) for x, y in PLUS] + CROSS), PLUS)


def subsampled(surface):
    square = [point[::-1] for point in product(range(-15, 16), repeat=2)]
    outwards = sorted(square, key=lambda d: (max(map(abs, d)), abs(d[0]) + abs(d[1])))
    return min(outwards, key=lambda point: surface(point, every=2))


def hierarchical(surface):
    def halved(planes):
        return (planes.reshape(2, -1, 2, planes.shape[2] // 2, 2).sum(axis=(2, 4)) + 2) // 4

    def best(planes, scale, centre, reach):
        x, y, side = surface.x // scale, surface.y // scale, 16 // scale
        own = planes[1, y : y + side, x : x + side]
        near = [
            (centre[0] + dx, centre[1] + dy)
            for dy, dx in product(range(-reach, reach + 1), repeat=2)
        ]
        allowed = [
            (dx, dy) for dx, dy in [centre, *near] if surface((scale * dx, scale * dy)) < np.inf
        ]
        dx, dy = min(
            allowed, key=lambda d: abs(own - planes[0, y + d[1] :, x + d[0] :][:side, :side]).sum()
        )
        return 2 * dx, 2 * dy

    half = halved(surface.planes)
    return surface.step(best(half, 2, best(halved(half), 4, (0, 0), 3), 1), PLUS + CROSS)


@pytest.mark.parametrize(
    "path", [three_step, logarithmic, one_at_a_time, cross, diamond, subsampled, hierarchical]
)
def test_a_search_takes_the_books_path(path):
    field, planes = last_field(ESTIMATORS[path.__name__.replace("_", "-")], busy())
    for row, column in np.ndindex(9, 11):
        found = field.vx[row, column] / 2, field.vy[row, column] / 2
        assert found == path(Surface(planes, 16 * column, 16 * row))


def test_a_subsampled_field_is_full_search_on_a_chessboard_and_borrowed_between():
    field, planes = last_field(ESTIMATORS["subsampled-field"], busy())
    full, _ = last_field(ESTIMATORS["full"], busy())
    for row, column in np.ndindex(9, 11):
        near = (
            [(row + dy, column + dx) for dx, dy in PLUS] if (row + column) % 2 else [(row, column)]
        )
        vectors = [
            (full.vx[at] // 2, full.vy[at] // 2)
            for at in near
            if 0 <= at[0] < 9 and 0 <= at[1] < 11
        ]
        surface = Surface(planes, 16 * column, 16 * row)
        least = min(map(surface, vectors))
        assert field.errors[row, column] == (least if least < np.inf else surface((0, 0)))


def test_the_simplex_family_comes_near_full_search_in_few_positions():
    comparison = Comparison(
        built_in(frames=12, skip=2), Conditions(references=6), count_vector_bits
    )
    full, mixed, simplex, solid = (
        comparison.measure(ESTIMATORS[name])
        for name in ("full", "full-simplex", "simplex", "simplex-3d")
    )
    assert full.psnr_y > mixed.psnr_y > simplex.psnr_y > solid.psnr_y > full.psnr_y - 1
    assert full.positions > mixed.positions > 10 * simplex.positions > 10 * solid.positions
    assert simplex.true_minima > 0.85


def test_a_simplex_rolls_far_down_a_smooth_bowl():
    y, x = np.indices((144, 176))
    pictures = np.full((2, QCIF.picture_bytes), 128)
    for picture, (dx, dy) in zip(pictures, [(0, 0), (11, -7)], strict=True):
        picture[: QCIF.area] = (
            250 * np.exp(-((x + dx - 88) ** 2 + (y + dy - 72) ** 2) / 1500).ravel()
        )
    field, _ = last_field(ESTIMATORS["simplex"], clip_of(pictures))
    assert (field.vx[4, 5], field.vy[4, 5]) == (22, -14)

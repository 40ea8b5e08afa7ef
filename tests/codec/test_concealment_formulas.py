"""Each published concealment method against its formula in NumPy."""

from itertools import product

import numpy as np
import pytest
from scipy.ndimage import binary_erosion, map_coordinates, sobel

from codec.model.macroblock import LOST
from codec.resilience.concealment import CONCEALMENTS
from tests.support.damage import lost_pixels, random_damage
from tests.support.reference import chroma_component
from tests.support.video import QCIF

pytestmark = pytest.mark.slow

# To the left, to the right, above and below: the step in (row, column), and the touching blocks.
SIDES = [((0, -1), [1, 3]), ((0, 1), [0, 2]), ((-1, 0), [2, 3]), ((1, 0), [0, 1])]


def rounded(values):
    return np.sign(values) * np.floor(np.abs(values) + 0.5)


def logistic(position, steepness):
    def k(b):
        return 1 / (1 + np.exp(b))

    return (k(steepness * (2 * position - 1)) - k(steepness)) / (k(-steepness) - k(steepness))


class Hole:
    """Of the first receiver. A filling is its three planes end to end, and a vector (x, y, t)."""

    def __init__(self, damage, row, column, concealed=None):
        """With the `concealed` receivers, a lost neighbour's side is matched too."""
        self.row, self.column, self.concealed = row, column, concealed
        self.field = damage.macroblock_info[0].reshape(9, 11)
        self.planes = [plane.astype(float) for plane in QCIF.planes(damage.current[0])]
        self.references = [
            QCIF.planes(damage.stored[at : at + QCIF.picture_bytes]) for at in damage.starts[0]
        ]

    def near(self, down, across):
        row, column = self.row + down, self.column + across
        there = 0 <= row < 9 and 0 <= column < 11 and self.field[row, column]["mode"] != LOST
        return self.field[row, column] if there else None

    def vector(self, step, blocks, distance=1):
        near = self.near(step[0] * distance, step[1] * distance)
        if near is None:
            return None
        pair = np.array([near[name][blocks] for name in ("vx", "vy", "reference")]).T
        return rounded(pair.mean(axis=0)) if pair[0, 2] == pair[1, 2] else pair[pair[:, 2].argmin()]

    def around(self, missing):
        other = np.zeros(3)
        for distance in (3, 2, 1) if missing == "agreed" else ():
            if found := [v for side in SIDES if (v := self.vector(*side, distance)) is not None]:
                vectors = newest(np.array(found))
                one_way = abs(np.sign(vectors).sum(axis=0)) == len(found)
                other = np.sign(vectors[0]) * abs(vectors).min(axis=0) * one_way
        low = [-32 * self.column, -32 * self.row, 0]
        other = np.clip(other, low, np.add(low, [320, 256, 0]))
        return np.array([other if (v := self.vector(*side)) is None else v for side in SIDES])

    def warp(self, vectors, kernel=lambda position: 1 - position):
        filling = []
        for plane, side in enumerate((16, 8, 8)):
            scaled = np.array(np.broadcast_to(vectors, (4, 3)), float)
            if plane:
                scaled[:, :2] = np.vectorize(chroma_component)(scaled[:, :2].astype(int))
            left, right, above, below = scaled[..., None, None]
            y, x = np.indices((side, side))
            hx, hy = kernel(x / (side - 1)), kernel(y / (side - 1))
            field = (hx * left + (1 - hx) * right + hy * above + (1 - hy) * below) / 2
            where = [y + side * self.row + field[1] / 2, x + side * self.column + field[0] / 2]
            read = [
                map_coordinates(r[plane], where, float, order=1, mode="nearest")
                for r in self.references
            ]
            filling.append(
                np.floor(np.choose(np.floor(field[2] + 0.5 + 1e-9).astype(int), read) + 0.5).ravel()
            )
        return np.concatenate(filling)

    def mismatch(self, filling):
        block, y, x = filling[:256].reshape(16, 16), 16 * self.row, 16 * self.column
        luma, counts = self.planes[0], self.field["mode"] != LOST
        if self.concealed is not None:
            is_final = counts | (np.arange(99).reshape(9, 11) < 11 * self.row + self.column)
            concealed = QCIF.planes(self.concealed.current[0])[0]
            luma = np.where(is_final.repeat(16, 0).repeat(16, 1), concealed, self.references[0][0])
            counts = np.ones_like(counts)
        frame = np.pad(luma, 1)[y : y + 18, x : x + 18]
        counts = np.pad(counts, 1)[self.row :, self.column :]
        inner = block[:, 0], block[:, -1], block[0], block[-1]
        outer = frame[1:-1, 0], frame[1:-1, -1], frame[0, 1:-1], frame[-1, 1:-1]
        sides = zip(inner, outer, SIDES, strict=True)
        return sum(abs(a - b).sum() for a, b, ((i, j), _) in sides if counts[1 + i, 1 + j])

    def matched(self, vectors):
        return min(vectors, key=lambda vector: self.mismatch(self.warp(vector)))

    def shown(self):
        planes = zip(self.planes, (16, 8, 8), strict=True)
        return np.concatenate(
            [p[s * self.row :, s * self.column :][:s, :s].ravel() for p, s in planes]
        )


def check(name, formula, tolerance=0, exceptions=0.0, loss=0.3, **options):
    """`exceptions` is the share of pixels where fixed point may tip a choice the other way."""
    ours, before = random_damage(loss), random_damage(loss)
    CONCEALMENTS[name](**options).conceal(ours)
    holes = np.argwhere(before.macroblock_info[0].reshape(9, 11)["mode"] == LOST)
    known = ours if options.get("sides") == "all" else None
    gaps = np.array([Hole(ours, *at).shown() - formula(Hole(before, *at, known)) for at in holes])
    assert (abs(gaps) > tolerance).mean() <= exceptions
    assert abs(np.median(gaps, axis=1)).mean() < 0.5


def newest(vectors):
    return rounded(vectors * [1, 1, 0] / (vectors[:, 2:] + 1))


def mean(vectors):
    return rounded(vectors.mean(axis=0))


either_rule = pytest.mark.parametrize(
    ("missing", "loss"), [("zero", 0.3), ("agreed", 0.3), ("agreed", 0.7)]
)
either_sides = pytest.mark.parametrize("sides", ["arrived", "all"])


def test_none_and_copy():
    check("none", lambda hole: 128)
    check("copy", lambda hole: hole.warp([0, 0, 0]))


def test_median():
    vectors = {}

    def formula(hole):
        def at(down, across, block):
            near = hole.near(down, across)
            if near is None:
                return vectors.get((hole.row + down, hole.column + across), [0, 0, 0])
            return [near[name][block] for name in ("vx", "vy", "reference")]

        median = np.median([at(0, -1, 1), at(-1, 0, 2), at(-1, 1, 2)], axis=0)
        vectors[hole.row, hole.column] = median * (hole.near(-1, 0) is not None)
        return hole.warp(vectors[hole.row, hole.column])

    check("median", formula)


@either_rule
def test_average(missing, loss):
    def formula(hole):
        vectors = hole.around(missing)
        return hole.warp(mean(newest(vectors)))

    check("average", formula, loss=loss, missing=missing)


@either_rule
@either_sides
def test_boundary_match(missing, loss, sides):
    check(
        "boundary-match",
        lambda hole: hole.warp(hole.matched(hole.around(missing))),
        loss=loss,
        missing=missing,
        sides=sides,
    )


@either_rule
@pytest.mark.parametrize("gamma", [None, 4])
def test_mfi(missing, loss, gamma):
    def formula(hole):
        vectors = hole.around(missing)
        return hole.warp(newest(vectors), lambda a: logistic(a, gamma) if gamma else 1 - a)

    check("mfi", formula, tolerance=1, loss=loss, missing=missing, gamma=gamma)


@either_rule
@pytest.mark.parametrize(("delta", "sides"), [(1, "arrived"), (5, "all")])
def test_bm_mfi(missing, loss, delta, sides):
    rises = [
        1 - logistic(2 * np.minimum(a, 1 - a), delta)
        for a in (np.linspace(0, 1, n) for n in (16, 8, 8))
    ]
    share = np.concatenate([(np.outer(g, g).ravel() + 1) / 2 for g in rises])

    def formula(hole):
        vectors = hole.around(missing)
        return share * hole.warp(newest(vectors)) + (1 - share) * hole.warp(hole.matched(vectors))

    check("bm-mfi", formula, tolerance=1.52, loss=loss, missing=missing, delta=delta, sides=sides)


@pytest.mark.parametrize(
    ("spatial", "temporal"), [*product(["zero", "average", "boundary-match", "mfi"], repeat=2)]
)
@either_sides
def test_multi_reference(spatial, temporal, sides):
    def formula(hole):
        vectors = hole.around("zero")
        ways = {
            "zero": np.zeros(3),
            "average": mean(vectors),
            "boundary-match": hole.matched(vectors * [1, 1, 0]),
            "mfi": vectors,
        }
        moved, aged = ways[spatial] * [1, 1, 0], ways[temporal] * [0, 0, 1]
        if temporal == "boundary-match":
            return min(
                (hole.warp(moved + vector * [0, 0, 1]) for vector in vectors), key=hole.mismatch
            )
        return hole.warp(moved + aged)

    tipping = 0.01 * (temporal == "mfi")
    options = {"spatial": spatial, "temporal": temporal, "sides": sides}
    check("multi-reference", formula, 1, tipping, missing="zero", **options)


@either_rule
def test_mfi_multihypothesis(missing, loss):
    def formula(hole):
        vectors = hole.around(missing)
        return np.mean([hole.warp(vectors * [1, 1, 0] + v * [0, 0, 1]) for v in vectors], axis=0)

    check("mfi-multihypothesis", formula, tolerance=1.5, loss=loss, missing=missing)


def known_planes(hole):
    known = hole.field["mode"] != LOST
    return [
        (plane, known.repeat(s, 0).repeat(s, 1), s)
        for plane, s in zip(hole.planes, (16, 8, 8), strict=True)
    ]


def bilinear(hole):
    filling = []
    for plane, known, side in known_planes(hole):
        for y, x in np.argwhere(np.ones((side, side))) + side * np.array([hole.row, hole.column]):
            rays = [np.s_[y, x::-1], np.s_[y, x:], np.s_[y::-1, x], np.s_[y:, x]]
            ends = [
                (plane[ray][known[ray].argmax()], 1 / known[ray].argmax())
                for ray in rays
                if known[ray].any()
            ]
            filling.append(np.average([end[0] for end in ends], weights=[end[1] for end in ends]))
    return np.array(filling)


def test_bilinear():
    check("bilinear", bilinear, tolerance=0.501)


def test_directional():
    angles = np.arange(8) * np.pi / 8

    def formula(hole):
        frames = []
        for plane, known, side in known_planes(hole):
            square = np.s_[side * hole.row :, side * hole.column :]
            frames.append(
                [np.pad(each, side)[square][: 3 * side, : 3 * side] for each in (plane, known)]
            )
        (luma, known), (y, x) = frames[0], np.indices((48, 48)) - 23.5
        gx, gy = sobel(luma, 1), sobel(luma, 0)
        edge = np.rint((np.arctan2(gy, gx) + np.pi / 2) / (np.pi / 8)).astype(int) % 8
        sine, cosine = np.sin(angles[edge]), np.cos(angles[edge])
        crosses = abs(x * sine - y * cosine) <= 8 * (abs(sine) + abs(cosine)) + 1e-6
        voters = crosses & binary_erosion(known, np.ones((3, 3)))
        angle = angles[np.bincount(edge[voters], np.hypot(gx, gy)[voters], 8).argmax()]
        unit, filling = np.array([np.sin(angle), np.cos(angle)]), iter(bilinear(hole))
        steps = np.rint(np.outer([*range(-31, 0), *range(1, 32)], unit / abs(unit).max())).astype(
            int
        )
        result = []
        for (plane, known), side in zip(frames, (16, 8, 8), strict=True):
            for at in np.argwhere(np.ones((side, side))) + side:
                line = steps[((at + steps >= 0) & (at + steps < 3 * side)).all(axis=1)]
                weights, plain = known[*(at + line).T] * np.hypot(*line.T) ** -2.0, next(filling)
                result.append(
                    np.average(plane[*(at + line).T], weights=weights) if weights.any() else plain
                )
        return np.array(result)

    check("directional", formula, tolerance=0.501, loss=0.15, falloff=2)


def test_directional_follows_a_slanted_edge_that_bilinear_blurs():
    errors = {}
    for name in ("directional", "bilinear"):
        damage = random_damage(loss=0)
        luma, (y, x) = QCIF.planes(damage.current[0])[0], np.indices((144, 176))
        luma[:] = truth = np.where(x - y > 16, 200, 40)
        damage.macroblock_info["mode"][0, 44:55] = LOST
        damage.current[lost_pixels(damage)] = 0
        CONCEALMENTS[name]().conceal(damage)
        errors[name] = abs(luma - truth).max()
    assert errors["directional"] == 0 and errors["bilinear"] > 60

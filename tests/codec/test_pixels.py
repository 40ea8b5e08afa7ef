"""The pixel kernels against NumPy. Whole pictures are compared, so stray writes show."""

import numpy as np
import pytest
from numba import njit

from codec.dsp import blocks, differences, edge_filter, overlap, prediction
from codec.dsp.blocks import MacroblockPosition
from codec.dsp.interpolation import Window
from codec.dsp.prediction import Motion, ReferenceList
from codec.metrics.quality import plane_errors
from codec.video.padding import crop, pad
from codec.video.size import Size
from tests.support import reference

pytestmark = pytest.mark.slow

SIZE = Size(64, 48)
WHOLE = Window(0, 0, *SIZE)
PLACES = [MacroblockPosition(x, y, *SIZE) for y in (0, 16, 32) for x in (0, 16, 32, 48)]


def picture(seed, extreme=False):
    random = np.random.default_rng(seed)
    choices = np.array([0, 255] if extreme else range(256), np.uint8)
    return random.choice(choices, SIZE.picture_bytes)


def from_python(step):
    return njit(lambda *arguments: step(*arguments))


predict = from_python(prediction.predict_macroblock)


def reference_list_of(*pictures, rounding=0):
    return ReferenceList(
        np.concatenate(pictures), np.arange(len(pictures)) * SIZE.picture_bytes, rounding
    )


@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize("rounding", [0, 1])
def test_prediction_inside_across_and_far_beyond_the_edge(extreme, rounding):
    source = picture(1, extreme)
    reference_list = reference_list_of(picture(4), source, rounding=rounding)
    near = [(vx, vy) for vx in range(-4, 5) for vy in range(-4, 5)]
    far = np.random.default_rng(2).integers(-150, 150, (60, 2)).tolist()
    for place in PLACES:
        for vx, vy in near + far + [(31, 31), (-32, -32), (-33, 33), (30, -31)]:
            ours, expected = picture(3), picture(3)
            predict(ours, reference_list, WHOLE, place, Motion(vx, vy, 1))
            reference.predict_macroblock(SIZE, expected, source, place.x, place.y, vx, vy, rounding)
            assert (ours == expected).all(), (place, vx, vy)


def test_prediction_reads_nothing_outside_its_window():
    window, place, source = Window(16, 16, 48, 32), MacroblockPosition(32, 16, *SIZE), picture(1)
    inside = SIZE.planes(source)[0][16:32, 16:48]
    for vx, vy in np.random.default_rng(0).integers(-50, 50, (200, 2)).tolist():
        ours = picture(3)
        predict(ours, reference_list_of(source), window, place, Motion(vx, vy, 0))
        expected = reference.predicted_block(inside, 16, 0, 16, vx, vy)
        assert (SIZE.planes(ours)[0][16:32, 32:48] == expected).all()


@pytest.mark.parametrize("references", [(1, 1, 1, 1), (0, 1, 1, 0)])
def test_four_vectors(references):
    predict_four, sources = from_python(prediction.predict_four), [picture(1), picture(2)]
    # Table F.1, in half pixels for each sixteenth.
    rounded = [0] * 3 + [1] * 11 + [2] * 2
    for vectors in np.random.default_rng(0).integers(-40, 40, (60, 4, 2)):
        ours, expected = picture(3), picture(3)
        motions = tuple(map(Motion, *vectors.T.tolist(), references))
        predict_four(
            ours, reference_list_of(*sources), WHOLE, MacroblockPosition(16, 32, *SIZE), motions
        )
        mean = [np.sign(s) * (abs(s) // 16 * 2 + rounded[abs(s) % 16]) for s in vectors.sum(axis=0)]
        for block, (vx, vy, age) in enumerate(motions):
            x, y = 16 + 8 * (block % 2), 32 + 8 * (block // 2)
            halved = (
                mean if len(set(references)) == 1 else map(reference.chroma_component, (vx, vy))
            )
            chroma = (x // 2, y // 2, 4, *halved)
            squares = [(x, y, 8, vx, vy), chroma, chroma]
            for out, source, square in zip(
                SIZE.planes(expected), SIZE.planes(sources[age]), squares, strict=True
            ):
                left, top, side = square[:3]
                out[top : top + side, left : left + side] = reference.predicted_block(
                    source, *square
                )
        assert (ours == expected).all()


def test_overlap_weighs_as_figures_f2_to_f4():
    def figure(*upper_rows):
        return np.array([list(row) for row in upper_rows + upper_rows[::-1]], int)

    own = figure("45555554", "55555555", "55666655", "55666655")
    vertical = figure("22222222", "11222211", "11111111", "11111111")
    across = figure("21111112", "22111122", "22111122", "22111122")
    blend, source = from_python(overlap.predict_overlapped), picture(1, extreme=True)
    for vectors in np.random.default_rng(0).integers(-3, 3, (80, 5, 2)).tolist():
        ours, motions = picture(3), [Motion(*vector, 0) for vector in vectors]
        blend(
            ours,
            reference_list_of(source),
            WHOLE,
            MacroblockPosition(48, 0, *SIZE),
            1,
            motions[0],
            tuple(motions[1:]),
        )
        luma = SIZE.planes(source)[0]
        centre, up, down, left, right = (
            reference.predicted_block(luma, 56, 0, 8, *v) for v in vectors
        )
        total = own * centre + vertical * np.vstack([up[:4], down[4:]])
        total += across * np.hstack([left[:, :4], right[:, 4:]])
        assert (SIZE.planes(ours)[0][:8, 56:] == (total + 4) // 8).all()


@pytest.mark.parametrize("length", [8, 16])
@pytest.mark.parametrize("direction", ["horizontal", "vertical"])
def test_edge_filter(direction, length):
    run, random = (
        from_python(getattr(edge_filter, f"filter_{direction}_{length}")),
        np.random.default_rng(0),
    )
    for strength in [*range(1, 13)] * 20:
        noise = random.normal(random.choice([0, 128, 255]), random.choice([3, 12, 200]), (24, 24))
        ours = np.clip(noise, 0, 255).astype(np.uint8)
        expected = ours.copy()
        run(ours.ravel(), 4 * 24 + 4, 24, strength)
        rows = (expected if direction == "horizontal" else expected.T)[2:6, 4 : 4 + length]
        rows[:] = reference.deblocked_rows(*rows, strength)
        assert (ours == expected).all()


def test_residuals_are_added_to_the_right_block_and_clipped():
    position, add = from_python(blocks.block_position), from_python(blocks.add_residual)
    residuals = np.random.default_rng(0).integers(-256, 256, 6 * 64).astype(np.int16)
    ours, expected = picture(1), picture(1)
    y, cb, cr = SIZE.planes(expected)
    views = [y[16:24, 32:40], y[16:24, 40:48], y[24:32, 32:40], y[24:32, 40:48]]
    for block, view in enumerate([*views, cb[8:16, 16:24], cr[8:16, 16:24]]):
        add(ours, *position(MacroblockPosition(32, 16, *SIZE), block), residuals, 64 * block)
        view[:] = np.clip(view + residuals.reshape(6, 8, 8)[block], 0, 255)
    assert (ours == expected).all()


def test_fill():
    ours, expected = picture(1), picture(1)
    from_python(blocks.fill_macroblock)(ours, MacroblockPosition(48, 32, *SIZE), 77)
    y, cb, cr = SIZE.planes(expected)
    y[32:, 48:] = cb[16:, 24:] = cr[16:, 24:] = 77
    assert (ours == expected).all()


@pytest.mark.parametrize("extreme", [False, True])
def test_absolute_deviation(extreme):
    first = picture(1, extreme)
    one = SIZE.planes(first)[0][3:19, 5:21].astype(int)
    deviation = from_python(differences.absolute_deviation)(first, 3 * 64 + 5, 64)
    assert deviation == np.abs(one - one.sum() // 256).sum()


@pytest.mark.parametrize("size", [Size(2, 2), Size(35, 17), Size(176, 140), Size(2048, 1152)])
def test_plane_errors_of_any_size_do_not_overflow(size):
    noise = np.random.default_rng(0).integers(0, 256, size.picture_bytes, np.uint8)
    source = np.full_like(noise, 255)
    pictures, errors = np.array([noise, 0 * noise, source]), np.empty((3, 3), np.int64)
    larger = size.rounded_up(16)
    padded = np.array([pad(one, size, larger) for one in pictures])
    assert (crop(padded[0], larger, size) == noise).all()
    plane_errors(padded, larger, source, size, size.chroma, errors)
    expected = [[((255 - p.astype(int)) ** 2).sum() for p in size.planes(one)] for one in pictures]
    assert errors.tolist() == expected

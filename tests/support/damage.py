"""Receivers with holes in their pictures."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter

from codec.h263.syntax.segment_headers import find_segments
from codec.model.macroblock import INTER, INTER4V, INTRA, LOST, MACROBLOCK
from codec.model.receivers import Receivers
from tests.support.reference import predict_macroblock
from tests.support.video import BASELINE, QCIF


def segments_of(data):
    starts = [*find_segments(data)["start"] // 8, len(data)]
    return tuple(data[start:end] for start, end in pairwise(starts))


def textures(random, *shape):
    smooth = gaussian_filter(random.random((*shape, 216, 176)), 1.5, axes=(-2, -1))
    pixels = np.interp(smooth, (smooth.min(), smooth.max()), (0, 255))
    return pixels.astype(np.uint8).reshape(*shape, QCIF.picture_bytes)


def receivers_of(current, references, macroblock_info, previous_macroblock_info):
    """`references` is indexed [receiver, reference]."""
    starts = QCIF.picture_bytes * np.arange(references[..., 0].size).reshape(references.shape[:2])
    history = np.ones(len(current), bool)
    return Receivers(
        BASELINE.grid,
        current,
        macroblock_info,
        previous_macroblock_info,
        history,
        references.ravel(),
        starts,
    )


def random_fields(random, loss, references):
    macroblock_info = np.zeros((3, 99), MACROBLOCK)
    modes = random.choice([INTER, INTER4V, INTRA], (3, 99), p=[0.6, 0.25, 0.15])
    macroblock_info["mode"] = np.where(random.random((3, 99)) < loss, LOST, modes)
    moving, four = (
        np.isin(macroblock_info["mode"], [INTER, INTER4V]),
        macroblock_info["mode"] == INTER4V,
    )
    for name, low, high in (("vx", -12, 13), ("vy", -12, 13), ("reference", 0, references)):
        values = random.integers(low, high, (3, 99, 4))
        macroblock_info[name] = (
            np.where(four[..., None], values, values[..., :1]) * moving[..., None]
        )
    return macroblock_info


def random_damage(loss=0.3, references=3):
    """Three receivers, with every mode."""
    random = np.random.default_rng(0)
    macroblock_info = (
        random_fields(random, loss, references),
        random_fields(random, 0.1, references),
    )
    return receivers_of(textures(random, 3), textures(random, 3, references), *macroblock_info)


def translated(vector, lost):
    """One receiver, all of whose macroblocks moved by `vector`; and its picture without holes."""
    reference, truth = textures(np.random.default_rng(0), 2)
    for row, column in np.ndindex(9, 11):
        predict_macroblock(QCIF, truth, reference, 16 * column, 16 * row, *vector)
    macroblock_info, earlier = np.zeros((2, 1, 99), MACROBLOCK)
    macroblock_info["mode"], earlier["mode"] = np.where(lost.ravel(), LOST, INTER), INTRA
    macroblock_info["vx"][0, ~lost.ravel()], macroblock_info["vy"][0, ~lost.ravel()] = vector
    damage = receivers_of(truth[None].copy(), reference[None, None], macroblock_info, earlier)
    damage.current[lost_pixels(damage)] = 0
    return damage, truth


def lost_pixels(damage):
    lost = (damage.macroblock_info["mode"] == LOST).reshape(-1, 9, 11)
    planes = [lost.repeat(side, 1).repeat(side, 2).reshape(len(lost), -1) for side in (16, 8, 8)]
    return np.concatenate(planes, axis=1)

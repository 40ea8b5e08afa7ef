"""Compiles the numba kernels that a sweep uses, once, so that its workers need only load them."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np

from channel.call.call import Call
from channel.call.warm_up import compile_network
from codec.base.arrays import frozen
from codec.video.clip import Clip
from codec.video.size import NAMED_SIZES
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.point import Point


def warm_up(points: Iterable[Point]) -> None:
    """Runs each distinct combination of methods among the points on four sub-QCIF pictures."""
    size = NAMED_SIZES["sqcif"]
    clip = Clip(size, Fraction(1), frozen(np.zeros((4, size.picture_bytes), np.uint8)))
    for point in {_kernel_choices(point): point for point in points}.values():
        if point.settings.controller:
            with suppress(Exception):
                _compile_controlled_loop(point, clip)
        elif not point.settings.is_open_loop:
            compile_network()
        # A library or a plug-in may crash, which only a worker may risk.
        if not (point.recipe.libraries or any(not each.is_light for each in point.plugins)):
            # A point that fails here fails on its worker too, and is reported from there.
            with suppress(Exception):
                Pipeline(point, prepare(point.recipe, clip), clip).warm_up()


def _compile_controlled_loop(point: Point, clip: Clip) -> None:
    """Sets up a call, as each kind of controller has a loop of its own. No library is run."""
    [route] = Pipeline(point, prepare(point.recipe, clip), clip).closed_loop.routes
    Call(route, partial(point.random, 0), 0)


def _kernel_choices(point: Point) -> tuple[object, ...]:
    """Returns the settings that decide which kernels a point runs, as a hashable key."""
    settings = point.settings
    encoder = settings.encoder
    decoder = settings.decoder
    transport = settings.transport
    methods = (
        encoder.search,
        encoder.mode_decision,
        encoder.entropy,
        encoder.sync,
        decoder.concealment,
    )
    kinds = (method.kind for method in (*methods, transport.fec, settings.feedback))
    annexes = ("F" in encoder.annexes, "J" in encoder.annexes, encoder.overlap_hints)
    return (
        *kinds,
        *annexes,
        encoder.codec,
        settings.playout.kind,
        settings.congestion.kind,
        settings.descriptions.kind,
        settings.channel.flips_bits and settings.channel.kind,
        decoder.localise,
        point.recipe.assumptions.concealment.kind,
        point.recipe.assumptions.ber > 0,
        transport.protect_first > 0,
        encoder.qp is None,
        encoder.intra_period == 1,
    )

"""Compiles the numba kernels that a sweep uses, once, so that its workers need only load them."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from channel.network.warm_up import compile_network
from codec.base.arrays import frozen
from codec.registry import CODECS
from codec.video.clip import Clip
from codec.video.size import NAMED_SIZES
from jobs.execution.second_compiler import Sample, compiling_decoders
from jobs.plugins.concealment import ConcealmentPlugin
from jobs.trials.encoding import prepare
from jobs.trials.point import Point
from jobs.trials.runner import pipeline_for


def warm_up(points: Iterable[Point], cores: int = 1) -> None:
    """Runs each distinct combination of methods among the points on four sub-QCIF pictures.

    Points that use a codec library or a concealment plug-in are skipped. With several `cores`, a
    second process may share the work.
    """
    size = NAMED_SIZES["sqcif"]
    clip = Clip(size, Fraction(1), frozen(np.zeros((4, size.picture_bytes), np.uint8)))
    distinct = {_kernel_choices(point): point for point in points}.values()
    runnable = [point for point in distinct if not _may_crash(point)]
    encoded = []
    with compiling_decoders(clip, _samples(runnable, clip) if cores > 1 else []):
        for point in runnable:
            # A point that fails here fails on its worker too, and is reported from there.
            with suppress(Exception):
                encoded.append((point, [part.encode(clip) for part in point.recipe.parts]))
    if any(point.settings.network for point in distinct):
        compile_network()
    for point, bitstreams in encoded:
        with suppress(Exception):
            pipeline_for(point, prepare(point.recipe, clip, bitstreams), clip).warm_up()


def _may_crash(point: Point) -> bool:
    """Returns whether the point runs a library or a plug-in, which only a worker may risk."""
    has_plugin = isinstance(point.settings.decoder.concealment, ConcealmentPlugin)
    return bool(point.recipe.libraries) or has_plugin


def _samples(points: list[Point], clip: Clip) -> list[Sample]:
    """Returns a stream of each codec that can make one at once, with the points' receivers."""
    receivers = defaultdict(list)
    for point in points:
        receivers[point.settings.encoder.codec].append(point.settings.decoder_in_use)
    streams = {name: CODECS[name].stream_without_encoder(clip) for name in receivers}
    return [(stream, receivers[name]) for name, stream in streams.items() if stream]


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
        settings.descriptions.kind,
        settings.channel.flips_bits and settings.channel.kind,
        decoder.localise,
        point.recipe.assumptions.concealment.kind,
        point.recipe.assumptions.ber > 0,
        transport.protect_first > 0,
        encoder.qp is None,
        encoder.intra_period == 1,
    )

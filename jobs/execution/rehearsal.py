"""Compiles the kernels that a sweep uses, once, so that its workers need only load them."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from codec.arrays import frozen
from codec.descriptions.base import Several
from codec.feedback.base import Reporting
from codec.feedback.knowledge import Report
from codec.feedback.sender import News
from codec.video.clip import Clip
from codec.video.size import NAMED_SIZES
from jobs.trials.described import DescribedTrials
from jobs.trials.encoding import prepare
from jobs.trials.point import Point
from jobs.trials.single import SingleTrials


def rehearse(points: Iterable[Point]) -> None:
    """Runs each distinct set of methods on four tiny pictures."""
    size = NAMED_SIZES["sqcif"]
    clip = Clip(size, Fraction(1), frozen(np.zeros((4, size.picture_bytes), np.uint8)))
    for point in {_methods(point): point for point in points}.values():
        # A point that fails here fails on its worker too, and is reported from there.
        with suppress(Exception):
            _rehearse(point, clip)


def _rehearse(point: Point, clip: Clip) -> None:
    encoding, settings = prepare(point.recipe, clip), point.settings
    several = isinstance(settings.descriptions, Several)
    trials = (DescribedTrials if several else SingleTrials)(point, encoding, clip)
    received = trials.receive(range(1))
    # With the last segment lost, so that concealment runs; and the first, if it can be.
    received.arrived[0, -1], received.arrived[0, 0] = False, settings.transport.protect_first > 0
    if settings.channel.flips_bits:
        point.transmission(encoding.bitstream).after_errors([np.arange(1)], keeps_damaged=True)
        received = received._replace(flips=[np.array([8 * len(bytes(encoding.bitstream)) - 1])])
    trials.score(received, np.arange(1))
    if isinstance(feedback := settings.feedback, Reporting):
        # Hearing of a loss at once, so that the method acts.
        feedback = feedback.model_copy(update={"delay": 1})
        sender = point.recipe.sender(clip, point.recipe.budget, feedback, settings.decoder)
        nothing = np.zeros(sender.encoder.format.grid.macroblocks, np.bool_)
        sender.encode(clip.pictures[0], News())
        sender.encode(clip.pictures[1], News([Report(True, nothing)] * sender.known.unreported))


def _methods(point: Point) -> tuple[object, ...]:
    settings = point.settings
    encoder, decoder, transport = settings.encoder, settings.decoder, settings.transport
    methods = (
        encoder.search,
        encoder.mode_decision,
        encoder.entropy,
        encoder.sync,
        decoder.concealment,
    )
    kinds = (
        method.kind for method in (*methods, settings.channel, transport.fec, settings.feedback)
    )
    annexes = ("F" in encoder.annexes, "J" in encoder.annexes, encoder.overlap_hints)
    return (
        *kinds,
        *annexes,
        settings.descriptions.kind,
        decoder.localise,
        point.recipe.assumptions.concealment.kind,
        point.recipe.assumptions.ber > 0,
        transport.protect_first > 0,
        encoder.qp is None,
        encoder.intra_period == 1,
    )

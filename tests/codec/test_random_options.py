"""Random sets of encoder options, on random sizes: each is refused, or decodes exactly."""

import numpy as np
import pytest
from pydantic import ValidationError

from codec.h263.decision import MODE_DECISIONS
from codec.h263.encoder.effort import EFFORTS
from codec.motion.search import SEARCHES
from codec.resilience.refresh.cyclic import Cyclic
from codec.resilience.refresh.none import NoRefresh
from codec.resilience.refresh.textured import Textured
from codec.resilience.slicing import SLICINGS
from codec.video.padding import crop
from tests.support.video import built_in, coded_and_shown, decibels, decode, ffmpeg_decode

pytestmark = pytest.mark.slow


def random_options(random):
    def one_of(*choices):
        return choices[random.integers(len(choices))]

    annexes = tuple(letter for letter in "DFIJKRST" if random.random() < 0.4)
    decision = one_of("rd", "rd", "threshold")
    rate = one_of(
        {"qp": int(random.integers(1, 32))}, {"bitrate": int(10 ** random.uniform(3.5, 6))}
    )
    return rate | {
        "annexes": annexes,
        "references": one_of(1, 1, 2, 6),
        "intra_period": one_of(0, 0, 1, 4),
        "intra_refresh": one_of(NoRefresh(), NoRefresh(), Cyclic(rate=0.3), Textured(rate=0.5)),
        "sync": one_of(*SLICINGS.values())(),
        "mode_decision": MODE_DECISIONS[decision](),
        "effort": EFFORTS["normal" if decision == "threshold" else one_of(*EFFORTS)](),
        "search": one_of(*SEARCHES.values())(
            range=one_of(None, None, 0, 3, 40 if "D" in annexes else 9),
            half_pel=one_of(True, False),
        ),
    }


def ffmpeg_can_follow(form):
    padded_blocks = form.annexes & {"F", "J"} and form.size != form.coded_size
    return not (
        form.references > 1 or "R" in form.annexes or {"F", "K"} <= form.annexes or padded_blocks
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_options(seed):
    random, checked = np.random.default_rng(seed), 0
    for number in range(30):
        options = random_options(random)
        width, height = random.integers(1, 100, 2) if number % 2 else 16 * random.integers(1, 7, 2)
        clip = built_in(
            "bikes", frames=7, skip=5, start=int(random.integers(20)), resize=f"{width}x{height}"
        )
        try:
            coded, shown, form = coded_and_shown(clip, **options)
        except ValidationError:
            continue
        assert (decode(coded, form) == shown).all(), options
        if ffmpeg_can_follow(form):
            theirs = [
                crop(each, form.declared_size, clip.size) for each in ffmpeg_decode(b"".join(coded))
            ]
            assert decibels(np.array(theirs), shown).min() >= 50, options
        checked += 1
    assert checked > 10

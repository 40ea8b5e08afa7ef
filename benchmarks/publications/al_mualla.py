"""Al-Mualla, Canagarajah and Bull 2002: motion searches, motion estimators and concealment."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from codec.h263.syntax.vector_bits import count_vector_bits
from codec.motion.estimators import ESTIMATORS
from codec.motion.estimators.comparison import Comparison, Conditions, Measurements
from codec.resilience.concealment import CONCEALMENTS
from publications.claims import BETTER, WORSE, Measured, about, number
from publications.drawing import Drawing
from publications.page import Page
from publications.runs import Runner, gain, psnr, select

CLIPS = {"foreman": "Foreman", "akiyo": "Akiyo", "football": "Football"}
QCIF = {"source.resize": "qcif"}
# Tables 7.2 and 8.2 to 8.4, for Foreman: dB below full search, and positions a picture.
SEARCHES = {
    "full": (0, 77_439),
    "simplex": (0.16, 1_073),
    "logarithmic": (0.39, 1_638),
    "three-step": (0.46, 2_823),
    "one-at-a-time": (0.97, 604),
    "cross": (1.25, 920),
    "subsampled": (0.24, None),
    "subsampled-field": (0.29, None),
    "hierarchical": (0.32, None),
    "diamond": (None, None),
    "predictive": (None, None),
}
# Tables 8.8 and 8.9: the same with 50 references.
LONG_SEARCHES = {
    "full": (0, 3_554_700),
    "full-simplex": (0.05, 183_240),
    "simplex": (0.10, 106_830),
    "simplex-3d": (0.46, 66_357),
    "predictive": (None, None),
}
# The book's methods, with what `bm-mfi` gains over each in the isolated test (10.4.1).
METHODS = {"copy": 1.9, "average": 1.4, "boundary-match": 0.8, "mfi": 0.5, "bm-mfi": 0}
# The ways to recover each part of a vector (10.5), and the book's best pair of them.
WAYS = ("zero", "average", "boundary-match", "mfi")
BEST_PAIR = "mfi boundary-match"


class PairsTable(NamedTuple):
    """The PSNR of some of the 16 pairs of Tables 10.4 and 10.5."""

    copying: float
    # Each spatial recovery, with the temporal one by boundary matching. The last is the best pair.
    with_boundary_match: tuple[float, ...]
    runner_up: float


PAIRS = {
    "foreman": PairsTable(18.57, (18.59, 20.13, 20.80, 21.18), 20.80),
    "akiyo": PairsTable(27.91, (28.33, 28.10, 27.38, 29.48), 29.22),
}


@cache
def _comparison(runner: Runner, clip: str, skip: int, conditions: Conditions) -> Comparison:
    return Comparison(runner.clips(clip, skip=skip), conditions, count_vector_bits)


@cache
def _measure(
    runner: Runner, clip: str, name: str, skip: int = 1, **conditions: object
) -> Measurements:
    return _comparison(runner, clip, skip, Conditions(**conditions)).measure(ESTIMATORS[name])


def _as_in_the_book(method: str, sides: str = "all") -> dict[str, str]:
    rules = {"missing": "zero", "sides": sides}
    return {"kind": method} | {x: rules[x] for x in rules if x in CONCEALMENTS[method].model_fields}


def searches(runner: Runner, page: Page) -> None:
    tables = {"1 reference": (1, SEARCHES), "50 references": (50, LONG_SEARCHES)}
    drawing = Drawing(list(tables), "positions a picture", "PSNR against full search (dB)")
    lines = []
    for title, (references, table) in tables.items():
        for name, (loss, positions) in table.items():
            own_loss, own_positions = _against_full_search(runner, name, references)
            losses = ["" if loss is None else loss, own_loss]
            counts = [number(positions, 0) if positions else "", number(own_positions, 0)]
            lines.append([f"`{name}`", str(references), *losses, *counts])
            if positions and name != "full":
                drawing.curve(title, name, [own_positions], [-own_loss])
                drawing.published(title, name, [positions], [-loss])
                drawing.axes[title].plot([own_positions, positions], [-own_loss, -loss], "k:", lw=1)
        drawing.axes[title].locator_params(axis="x", nbins=4)
        loss, positions = map(about, table["simplex"])
        own_loss, own_positions = _against_full_search(runner, "simplex", references)
        text = f"What `simplex` loses to full search, with {title}"
        page.claim("searches", text, loss, own_loss, "The simplex", main=references == 1)
        text = f"Its positions a picture, with {title}"
        page.claim("searches", text, positions, own_positions, digits=0)
    page.plot("searches", drawing.finished())
    heading = ["published loss", "our loss", "published positions", "our positions"]
    page.table("all searches", ["search", "references", *heading], lines)
    losses = [_against_full_search(runner, name, 1)[0] for name in list(SEARCHES)[1:6]]
    text = "The least lead of a fast search over the next in the book's ranking"
    page.claim("searches", text, BETTER, np.diff(losses).min(), main=True)


def _against_full_search(runner: Runner, name: str, references: int) -> tuple[float, float]:
    """Returns what a search loses on Foreman in dB, and the positions that it measures."""
    full, own = (_measure(runner, "foreman", x, references=references) for x in ("full", name))
    return full.psnr_y - own.psnr_y, own.positions


def long_term_memory(runner: Runner, page: Page) -> None:
    gains = {("foreman", 1): 1.77, ("foreman", 4): 2.17, ("akiyo", 1): 0.62, ("akiyo", 4): 1.87}
    for (clip, skip), published in gains.items():
        one, fifty = (_measure(runner, clip, "full-partial", skip, references=x) for x in (1, 50))
        text = f"50 references over one on {CLIPS[clip]}" + ", every fourth picture" * (skip > 1)
        is_main = (clip, skip) == ("foreman", 1)
        page.claim("searches", text, about(published), fifty.psnr_y - one.psnr_y, main=is_main)


def early_exit(runner: Runner, page: Page) -> None:
    comparison = _comparison(runner, "foreman", 1, Conditions())
    names = ("full", "full-partial")
    rounds = [
        [comparison.measure(ESTIMATORS[name]).milliseconds for name in names] for _ in range(5)
    ]
    ratio = np.median([whole / partial for whole, partial in rounds])
    text = "Abandoning positions early speeds up full search, as a ratio"
    page.claim("searches", text, about(8), ratio, digits=1)


def estimators(runner: Runner, page: Page) -> None:
    free = {"half_pel": True, "unrestricted": True}
    for clip, warping, overlapped in (("foreman", 1.28, 0.42), ("akiyo", 1.57, 0.32)):

        def quality(name: str, skip: int = 1, clip: str = clip, **conditions: object) -> float:
            return _measure(runner, clip, name, skip, **conditions).psnr_y

        plain, warped = quality("full-partial"), quality("warping", 3)
        claims = [
            ("SSD over SAD", BETTER, quality("full-partial", criterion="ssd") - plain),
            (
                "SAD over correlation",
                BETTER,
                plain - quality("full-partial", criterion="correlation"),
            ),
            ("8×8 blocks over 16×16", BETTER, quality("full-partial", block=8) - plain),
            ("Warping over block matching", about(warping), warped - quality("full", 3)),
            (
                "Overlapped half-pel matching over warping",
                about(overlapped),
                quality("full", 3, half_pel=True, overlapped=True) - warped,
            ),
        ]
        for name in ("phase-correlation", "differential", "pel-recursive"):
            published = WORSE if (clip, name) == ("akiyo", "pel-recursive") else BETTER
            lead = quality("full", **free) - quality(name, **free)
            claims.append((f"Block matching over `{name}`", published, lead))
        for text, published, ours in claims:
            page.claim("estimators", f"{text}, on {CLIPS[clip]}", published, ours)


def isolated_concealment(runner: Runner, page: Page) -> None:
    """Quantiser 1 stands in for the book's original references."""
    losses = [0.1, 0.2, 0.3, 0.4, 0.5]
    isolated = {
        "encoder": {"qp": 1, "annexes": ["T"], "mode_decision": "threshold"},
        "encoder.search": {"kind": "full", "half_pel": False},
        "transport.loses": "macroblocks",
        "decoder.propagation": False,
    }
    methods = [*METHODS, "best"]
    schemes = {name: isolated | {"decoder.concealment": _as_in_the_book(name)} for name in methods}
    for name in ("boundary-match", "bm-mfi"):
        method = _as_in_the_book(name, "arrived")
        schemes[f"{name} arrived"] = isolated | {"decoder.concealment": method}
    changes = {"source.frames": None, "sweep.decoder.concealment": None, "schemes": schemes}
    changes |= {"channel.loss": losses, "trials": 20}
    rows = {title: runner.run("concealment", clip, QCIF | changes) for clip, title in CLIPS.items()}
    rows = {title: each.assign(psnr_y=each.psnr_y_concealed) for title, each in rows.items()}
    by_trial = pd.concat(rows.values()).groupby(["scheme", "channel_loss", "trial"], as_index=False)
    mean = rows["the mean of the three"] = by_trial.psnr_y.mean()
    drawing = Drawing(list(rows), "macroblocks lost (%)", "PSNR of concealed blocks (dB)")
    for (title, each), name in product(rows.items(), methods):
        quality = [Measured.of(psnr(each, name, channel_loss=loss)) for loss in losses]
        label = "best, which is ours" if name == "best" else name
        drawing.curve(title, label, 100 * np.array(losses), quality)
    anchor = 30, psnr(mean, "copy", channel_loss=0.3).mean()
    for name, behind in list(METHODS.items())[1:]:
        drawing.published_gain("the mean of the three", name, anchor, METHODS["copy"] - behind)
    page.plot("concealment", drawing.finished())
    overall = mean.groupby(["scheme", "trial"], as_index=False).psnr_y.mean()
    for name, published in list(METHODS.items())[:-1]:
        text, ours = f"`bm-mfi` over `{name}`, on concealed blocks", gain(overall, "bm-mfi", name)
        page.claim("concealment", text, about(published), ours, main=name in ("copy", "mfi"))
    lines = []
    for name, other in (("boundary-match", "copy"), ("boundary-match", "mfi"), ("bm-mfi", "mfi")):
        gains = [gain(overall, scheme, other) for scheme in (name, f"{name} arrived")]
        lines.append([f"`{name}` over `{other}`", METHODS[other] - METHODS[name], *gains])
    page.table("sides in isolation", ["in isolation", "published", "`all`", "`arrived`"], lines)


def concealment_under_bit_errors(runner: Runner, page: Page) -> None:
    """The book's rates leave no room for our GOB headers at 30 a second, so this keeps a third."""
    schemes = {name: {"decoder.concealment": _as_in_the_book(name)} for name in METHODS}
    changes = {"sweep": None, "channel": {"kind": "bsc", "ber": 1e-3}, "decoder.localise": False}
    changes |= {"schemes": schemes, "transport.protect_first": 15, "trials": 300}
    for clip, rate, published in (
        ("foreman", "24k", (0.19, 0.48, 0.45, 0.94)),
        ("akiyo", "12k", (-0.08, -1.82, 0.20, 0.34)),
    ):
        rows = runner.run("reversed-gob", clip, QCIF | changes | {"transport.bitrate": rate})
        for name, value in zip(list(METHODS)[1:], published, strict=True):
            text = f"`{name}` over `copy`, on {CLIPS[clip]}"
            page.claim("bit errors", text, about(value), gain(rows, name, "copy"))


def _pairs(runner: Runner, clip: str, sides: str) -> pd.DataFrame:
    """Returns the trials of the 16 pairs, and of `mfi-multihypothesis` as `hypotheses`."""
    methods = {
        f"{x} {y}": _as_in_the_book("multi-reference", sides) | {"spatial": x, "temporal": y}
        for x, y in product(WAYS, WAYS)
    }
    methods["hypotheses"] = _as_in_the_book("mfi-multihypothesis")
    schemes = {name: {"decoder.concealment": method} for name, method in methods.items()}
    changes = QCIF | {"sweep": None, "schemes": schemes, "trials": 100}
    return runner.run("concealment-multi-reference", clip, changes)


def _lead_of_best_pair(rows: pd.DataFrame) -> pd.Series:
    """Returns each trial's lead of the book's best pair over the other pair with the best mean."""
    means = rows.groupby("scheme").psnr_y.mean().drop([BEST_PAIR, "hypotheses"])
    return psnr(rows, BEST_PAIR) - psnr(rows, means.idxmax())


def multi_reference_concealment(runner: Runner, page: Page) -> None:
    drawing = Drawing([CLIPS[clip] for clip in PAIRS], "spatial recovery", "gain over copying (dB)")
    ticks = [way.replace("-", "-\n") for way in WAYS]
    lines = []
    for clip, table in PAIRS.items():
        rows, title = _pairs(runner, clip, "all"), CLIPS[clip]
        for temporal in ("zero", "boundary-match"):
            gains = [gain(rows, f"{spatial} {temporal}", "zero zero") for spatial in WAYS]
            drawing.curve(title, f"temporal recovery: {temporal}", ticks, gains)
        published_gains = np.subtract(table.with_boundary_match, table.copying)
        drawing.published(title, "temporal recovery: boundary-match", ticks, published_gains)
        best = table.with_boundary_match[-1]
        text = f"`mfi` with `boundary-match` over copying, on {title}"
        ours = gain(rows, BEST_PAIR, "zero zero")
        page.claim("references", text, about(round(best - table.copying, 2)), ours)
        text = f"`mfi` with `boundary-match` over the best other pair, on {title}"
        lead, published = _lead_of_best_pair(rows), round(best - table.runner_up, 2)
        ours, is_main = Measured.of(lead), clip == "foreman"
        why = "The sides of a hole" if is_main else ""
        page.claim("references", text, about(published), ours, why, main=is_main)
        arrived = Measured.of(_lead_of_best_pair(_pairs(runner, clip, "arrived")))
        lines.append([title, published, ours, arrived, lead.std()])
        text = f"`mfi-multihypothesis` over that pair, on {title}"
        page.claim("references", text, BETTER, gain(rows, "hypotheses", BEST_PAIR))
    page.plot("references", drawing.finished())
    heading = ["the lead on", "published", "`all`", "`arrived`", "one trial's standard deviation"]
    page.table("sides", heading, lines)


def missing_neighbours(runner: Runner, page: Page) -> None:
    """Makes the table of docs/concealment.md."""
    methods = list(METHODS)[1:]
    changes = {"source.frames": None, "source.skip": 3, "channel.loss": [0.1], "trials": 100}
    changes |= {"sweep.decoder.concealment": None}
    changes["schemes"] = {
        f"{name} {rule}": {"decoder.concealment": {"kind": name, "missing": rule}}
        for name, rule in product(methods, ("agreed", "zero"))
    }
    columns = []
    for clip in CLIPS:
        rows = select(runner.run("concealment", clip, QCIF | changes), channel_loss=0.1)
        columns.append([gain(rows, f"{name} agreed", f"{name} zero") for name in methods])
    lines = zip((f"`{name}`" for name in methods), *columns, strict=True)
    page.table("missing", ["`agreed` over `zero`, in dB", *CLIPS.values()], lines)


PARTS = (
    searches,
    long_term_memory,
    early_exit,
    estimators,
    isolated_concealment,
    concealment_under_bit_errors,
    multi_reference_concealment,
    missing_neighbours,
)

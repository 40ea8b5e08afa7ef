"""Yang 2012: four descriptions, the ways to recombine them, and splitting the residual."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from publications.claims import BETTER, NO_BETTER, WORSE, Measured, Published, about, up_to
from publications.drawing import Drawing
from publications.page import Page
from publications.runs import Runner, select

CLIPS = {
    "akiyo": "Akiyo",
    "mother_daughter": "Mother and Daughter",
    "foreman": "Foreman",
    "football": "Football",
}
LENGTH = {"source.frames": 200}
TRIALS = 100
# Table 4.2: the mean burst that goes with each percentage of loss.
BURSTS = {5: 5, 10: 5, 15: 4, 20: 4, 25: 3, 30: 3}
SUBSETS = ("all four", "three", "two of one picture", "one of each picture", "one")
# Tables 3.4, 3.5, 3.7 and 3.10, as the mean PSNR over each of those kinds of subset.
SUBSET_PSNR = {
    "akiyo": (45.65, 40.29, 42.82, 34.92, 34.46),
    "mother_daughter": (45.02, 41.86, 40.43, 38.70, 36.65),
    "foreman": (44.22, 40.04, 34.98, 35.86, 30.74),
    "football": (44.75, 40.26, 32.11, 35.76, 27.69),
}
RATE = "bit rate (kbit/s)"


def _kind_of_subset(dropped: str) -> str:
    numbers = json.loads(dropped)
    if len(numbers) == 2:
        return SUBSETS[2] if numbers[0] // 2 == numbers[1] // 2 else SUBSETS[3]
    return {0: SUBSETS[0], 1: SUBSETS[1], 3: SUBSETS[4]}[len(numbers)]


def _curves(
    runner: Runner, study: str, clip: str, losses: Iterable[int]
) -> dict[int, pd.DataFrame]:
    """Returns a study's rows at each of these percentages of loss."""
    found = {}
    for loss in losses:
        channel = (
            {"kind": "gilbert", "loss": loss / 100, "burst": BURSTS[loss]} if loss else "ideal"
        )
        own = {"sweep.channel": None, "channel": channel, "trials": TRIALS if loss else 1}
        found[loss] = runner.run(study, clip, LENGTH | own)
    return found


def _curve(rows: pd.DataFrame, scheme: str) -> pd.DataFrame:
    """Returns a scheme's PSNR, with a row for each rate and a column for each trial."""
    return select(rows, scheme).pivot(index="kbps_source", columns="trial", values="psnr_y")


def _gap(rows: pd.DataFrame, scheme: str, anchor: str) -> Measured:
    """Returns the mean height of one curve over another, at the rates that both reach (BD-PSNR)."""
    curves = [_curve(rows, name) for name in (scheme, anchor)]
    low = np.log(max(curve.index.min() for curve in curves))
    high = np.log(min(curve.index.max() for curve in curves))
    assert low < high, "the curves share no rate"
    areas = [PchipInterpolator(np.log(each.index), each).integrate(low, high) for each in curves]
    return Measured.of((areas[0] - areas[1]) / (high - low))


def _draw(drawing: Drawing, title: str, rows: pd.DataFrame, labels: dict[str, str]) -> None:
    for scheme, label in labels.items():
        curve = _curve(rows, scheme)
        drawing.curve(title, label, curve.index, [*map(Measured.of, curve.to_numpy())])


def _mark(drawing: Drawing, title: str, curve: str, rows: pd.DataFrame, published: float) -> None:
    anchor = _curve(rows, "spatial-first").mean(axis=1)
    drawing.published_gain(title, curve, (anchor.index[-1], anchor.iloc[-1]), published)


def _largest_gain(rows: pd.DataFrame, scheme: str) -> Measured:
    """Returns the gain over `spatial-first` at the quantiser where that is largest."""
    gains = _curve(rows, scheme).to_numpy() - _curve(rows, "spatial-first").to_numpy()
    return max(map(Measured.of, gains))


def subsets(runner: Runner, page: Page) -> None:
    drawing = Drawing(list(CLIPS.values()), "descriptions received")
    ticks = ["4", "3", "2 of one\npicture", "1 of each\npicture", "1"]
    for clip, title in CLIPS.items():
        rows = runner.run("yang-subsets", clip, LENGTH)
        ours = rows.groupby(rows.descriptions_drop.map(_kind_of_subset)).psnr_y.mean()[[*SUBSETS]]
        published = SUBSET_PSNR[clip]
        drawing.curve(title, "ours", ticks, ours)
        drawing.published(title, "ours", ticks, published)
        text = f"Two of one picture over one of each, on {title}"
        expected = about(round(published[2] - published[3], 2))
        ahead = ours.iloc[2] - ours.iloc[3]
        page.claim("subsets", text, expected, ahead, main=clip in ("akiyo", "football"))
        expected = about(round(published[0] - published[4], 2))
        text = f"All four over one, on {title}"
        page.claim("subsets", text, expected, ours.iloc[0] - ours.iloc[4])
    page.plot("subsets", drawing.finished())


def loss(runner: Runner, page: Page) -> None:
    losses = (0, 5, 10, 15, 20, 25)
    labels = {"single": "one description", "polyphase": "four descriptions"}
    drawing = Drawing([f"Foreman, {each} % lost" for each in losses], RATE)
    gaps = {}
    for clip, title in CLIPS.items():
        rows = _curves(runner, "yang-loss", clip, losses)
        gaps[title] = [_gap(rows[each], "polyphase", "single") for each in losses]
        for each in losses if clip == "foreman" else ():
            _draw(drawing, f"Foreman, {each} % lost", rows[each], labels)
        text = f"Four descriptions over one at 15 % loss, on {title}"
        published = NO_BETTER if clip == "akiyo" else BETTER
        page.claim("loss", text, published, gaps[title][3], main=clip != "football")
    page.claim("loss", "The same without loss, at best", WORSE, max(x[0] for x in gaps.values()))
    page.plot("loss", drawing.finished())
    lines = zip((f"{each} %" for each in losses), *gaps.values(), strict=True)
    page.table("gaps", ["loss", *gaps], lines)


def tracking(runner: Runner, page: Page) -> None:
    claims: dict[str, Published] = {
        "akiyo": up_to(2.5),
        "mother_daughter": BETTER,
        "football": WORSE,
    }
    drawing = Drawing([CLIPS[clip] for clip in claims], RATE)
    labels = {"spatial-first": "spatial first", "error-tracking": "error tracking"}
    for clip, published in claims.items():
        rows = _curves(runner, "yang-tracking", clip, [30])[30]
        _draw(drawing, CLIPS[clip], rows, labels)
        ours = _gap(rows, "error-tracking", "spatial-first")
        if clip == "akiyo":
            _mark(drawing, CLIPS[clip], "error tracking", rows, 2.5)
            ours = _largest_gain(rows, "error-tracking")
        text = f"Error tracking over spatial first at 30 % loss, on {CLIPS[clip]}"
        page.claim("tracking", text, published, ours, main=clip == "akiyo")
    page.plot("tracking", drawing.finished())


def maps(runner: Runner, page: Page) -> None:
    clips = ("akiyo", "mother_daughter")
    drawing = Drawing([CLIPS[clip] for clip in clips], RATE)
    labels = {name: name.replace("-", " ") for name in ("foreground-map", "distortion-map")}
    gains: dict[str, list[Measured]] = {name: [] for name in labels}
    for clip in clips:
        rows = _curves(runner, "yang-maps", clip, [20])[20]
        _draw(drawing, CLIPS[clip], rows, {"spatial-first": "spatial first"} | labels)
        _mark(drawing, CLIPS[clip], "distortion map", rows, 3.7)
        for name in labels:
            gains[name].append(_largest_gain(rows, name))
    page.plot("maps", drawing.finished())
    for name, label in labels.items():
        text = f"The {label} over spatial first at 20 % loss"
        page.claim("maps", text, up_to(3.7), max(gains[name]), main=name == "distortion-map")


def residual(runner: Runner, page: Page) -> None:
    claims = {"mother_daughter": BETTER, "foreman": BETTER, "football": NO_BETTER}
    losses = (0, 20)
    drawing = Drawing([f"{CLIPS[x]}, {each} % lost" for each in losses for x in claims], RATE)
    labels = {
        "single": "one description",
        "polyphase": "split picture",
        "residual": "split residual",
    }
    for clip, published in claims.items():
        for each, rows in _curves(runner, "yang-residual", clip, losses).items():
            _draw(drawing, f"{CLIPS[clip]}, {each} % lost", rows, labels)
            text = f"Splitting the residual over the picture at {each} % loss, on {CLIPS[clip]}"
            ours = _gap(rows, "residual", "polyphase")
            page.claim("residual", text, published, ours, main=(clip, each) == ("foreman", 20))
    page.plot("residual", drawing.finished())


PARTS = (subsets, loss, tracking, maps, residual)

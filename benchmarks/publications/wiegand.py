"""Wiegand, Färber, Stuhlmüller and Girod 2000: long-term memory and feedback under fading."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from harness import log_rate

from channel.models.rayleigh import Rayleigh
from jobs.sweep.text import parse_yaml
from publications.claims import BETTER, NO_WORSE, WORSE, Measured, about, number, under, up_to
from publications.drawing import Drawing
from publications.page import Cell, Page
from publications.runs import Runner, gain, psnr, select
from simctl.studies import STUDIES

CLIPS = {"foreman": "Foreman", "mother_daughter": "Mother and Daughter"}
# The paper's 210 frames at 25 a second, of which every third is coded.
LENGTH = {"source.frames": 70}
ALL_EBN0 = (14, 18, 22, 26, 30)
SOME_EBN0 = (14, 22, 30)
CODE_SIZES = range(32, 89, 8)
DOPPLER = 62
SLOW_DOPPLER = 5
SLOW_FADING = "Slower fading"
MEMORIES = {"one": "1 reference", "ten": "10 references"}
STRATEGIES = {"ack": "ACK", "nack": "NACK", "model": "error model"}
# Each round of a choice has so many trials, and passes on so many of each scheme's points.
OPEN_LOOP_ROUNDS = ((30, 6), (200, 1))
FEEDBACK_ROUNDS = ((3, 3), (12, 1))
OPEN_LOOP_TRIALS = 1000
FEEDBACK_TRIALS = 40
_CHOSEN_KEYS = ("transport.fec.k", "encoder.mode_decision.kappa", "feedback.kappa", "channel.ebn0")


def _leaders(rows: pd.DataFrame, schemes: dict[str, Any], count: int) -> dict[str, dict[str, Any]]:
    """Returns the best points of each scheme and Eb/N0, each as a scheme that sweeps nothing."""
    points = rows.groupby("point", as_index=False).first()
    points["mean"] = rows.groupby("point").psnr_y.mean().to_numpy()
    points["family"] = points.scheme.str.split().str[0]
    points = points.sort_values("mean", ascending=False).groupby(["family", "channel_ebn0"])
    leaders = {}
    for _, point in points.head(count).iterrows():
        values = {key: point.get(key.replace(".", "_")) for key in _CHOSEN_KEYS}
        values = {key: float(value) for key, value in values.items() if pd.notna(value)}
        own = {key: value for key, value in schemes[point.family].items() if key != "sweep"}
        name = " ".join([point.family, *map("{:g}".format, values.values())])
        leaders[name] = own | {"sweep": {key: [value] for key, value in values.items()}}
    return dict(sorted(leaders.items()))


def _choose(
    runner: Runner, study: str, clip: str, changes: dict[str, Any], rounds: tuple
) -> dict[str, dict[str, Any]]:
    """Returns each scheme at its best code rate and κ, for each Eb/N0, found in `rounds`."""
    schemes = (
        changes.get("schemes") or parse_yaml(STUDIES[study].read_text("utf-8"), study)["schemes"]
    )
    narrowed: dict[str, Any] = {}
    for seed, (trials, count) in enumerate(rounds, 2):
        rows = runner.run(study, clip, changes | narrowed | {"trials": trials, "seed": seed})
        narrowed = {"sweep": None, "schemes": _leaders(rows, schemes, count)}
    return narrowed["schemes"]


def _at_best(
    runner: Runner, study: str, clip: str, changes: dict[str, Any], rounds: tuple, trials: int
) -> pd.DataFrame:
    """Returns fresh trials of the best points: the trials that won a choice would flatter them."""
    schemes = _choose(runner, study, clip, changes, rounds)
    rows = runner.run(study, clip, changes | {"sweep": None, "schemes": schemes, "trials": trials})
    return rows.assign(scheme=rows.scheme.str.split().str[0])


def _channel(doppler: int, ebn0: tuple[int, ...]) -> dict[str, Any]:
    return LENGTH | {"channel.doppler": doppler, "sweep.channel.ebn0": list(ebn0)}


def _open_loop_at_best(runner: Runner, clip: str, changes: dict[str, Any]) -> pd.DataFrame:
    return _at_best(runner, "wiegand-fading", clip, changes, OPEN_LOOP_ROUNDS, OPEN_LOOP_TRIALS)


def _open_loop_channel(doppler: int) -> dict[str, Any]:
    return _channel(doppler, ALL_EBN0 if doppler == DOPPLER else SOME_EBN0)


@cache
def _open_loop(runner: Runner, clip: str, doppler: int = DOPPLER) -> pd.DataFrame:
    return _open_loop_at_best(runner, clip, _open_loop_channel(doppler))


@cache
def _with_feedback(runner: Runner, clip: str, doppler: int = DOPPLER) -> pd.DataFrame:
    changes = _channel(doppler, ALL_EBN0 if (clip, doppler) == ("foreman", DOPPLER) else SOME_EBN0)
    return _at_best(runner, "wiegand-feedback", clip, changes, FEEDBACK_ROUNDS, FEEDBACK_TRIALS)


def _best_feedback(rows: pd.DataFrame, memory: str, ebn0: int) -> pd.Series:
    each = (psnr(rows, f"{strategy}-{memory}", channel_ebn0=ebn0) for strategy in STRATEGIES)
    return max(each, key=pd.Series.mean)


def _feedback_gain(runner: Runner, memory: str, ebn0: int, doppler: int = DOPPLER) -> Measured:
    heard = _best_feedback(_with_feedback(runner, "foreman", doppler), memory, ebn0)
    deaf = psnr(_open_loop(runner, "foreman", doppler), memory, channel_ebn0=ebn0)
    return Measured.of(heard - deaf[heard.index])


def _saving(rows: pd.DataFrame, scheme: str, quality: float) -> tuple[float, float]:
    """Returns the rate that one reference needs for this PSNR, and the percentage saved of it."""
    rates = {}
    for name in ("one", scheme):
        curve = select(rows, name)[["kbps_source", "psnr_y"]].to_numpy()
        assert curve[:, 1].min() < quality < curve[:, 1].max()
        rates[name] = float(np.exp(log_rate(curve)(quality)))
    return rates["one"], 100 * (1 - rates[scheme] / rates["one"])


def memory(runner: Runner, page: Page) -> None:
    drawing = Drawing(list(CLIPS.values()), "bit rate (kbit/s)")
    lengths = []
    for (clip, title), quality, published in zip(CLIPS.items(), (34, 39), (18, 12), strict=True):
        rows = runner.run("wiegand-memory", clip, LENGTH).sort_values("kbps_source")
        for scheme, label in (MEMORIES | {"fifty": "50 references"}).items():
            drawing.curve(title, label, *select(rows, scheme)[["kbps_source", "psnr_y"]].T.values)
        (rate, ten), (_, fifty) = (_saving(rows, each, quality) for each in ("ten", "fifty"))
        drawing.published_gain(
            title, MEMORIES["ten"], (rate, quality), right=-rate * published / 100
        )
        text = f"Rate saved by 10 references on {title} at {quality} dB, in %"
        page.claim("memory", text, about(published), ten, main=clip == "foreman", digits=1)
        text = f"Further saving by 50 references on {title}, in % of that"
        why = "A full memory" if clip == "mother_daughter" else ""
        page.claim("memory", text, about(50), 100 * (fifty / ten - 1), why, digits=0)
        full = runner.run("wiegand-memory", clip, {"source.unscored": 50})
        savings = [_saving(full, each, quality)[1] for each in ("ten", "fifty")]
        for scored, (by_ten, by_fifty) in (("10 to 69", (ten, fifty)), ("50 to 99", savings)):
            figures = by_ten, by_fifty, 100 * (by_fifty / by_ten - 1)
            lengths.append([title, scored, *(number(each, 1) for each in figures)])
    page.plot("memory", drawing.finished())
    heading = ["clip", "pictures scored", "saved by 10 (%)", "saved by 50 (%)", "further (%)"]
    page.table("full memory", heading, lengths)


@cache
def _failed_words(doppler: int, ebn0: int) -> np.ndarray:
    """Returns the share of words with more wrong bytes than their code corrects, for each code."""
    words = 400_000
    errors = Rayleigh(ebn0=ebn0, doppler=doppler).errors(np.random.default_rng(0), 8 * 88 * words)
    wrong_bytes = np.bincount(np.unique(errors // 8) // 88, minlength=words)
    return np.array([np.mean(wrong_bytes > (88 - k) // 2) for k in CODE_SIZES])


def _fall_in_failed_words(doppler: int) -> float:
    failed = _failed_words(doppler, 22)
    return failed[-1] / failed[0]


def failed_words(_: Runner, page: Page) -> None:
    drawing = Drawing([f"{DOPPLER} Hz", f"{SLOW_DOPPLER} Hz"], "code rate", "share of words failed")
    rates = np.array(CODE_SIZES) / 88
    for doppler, ebn0 in product((DOPPLER, SLOW_DOPPLER), SOME_EBN0):
        failed, title, label = _failed_words(doppler, ebn0), f"{doppler} Hz", f"Eb/N0 {ebn0} dB"
        drawing.curve(title, label, rates[failed > 0], failed[failed > 0])
        drawing.axes[title].set(yscale="log", ylim=(1e-6, 1))
        if ebn0 == 22:
            drawing.published_gain(title, label, (1, failed[-1]), -0.9 * failed[-1], rates[0] - 1)
    page.plot("words", drawing.finished())
    text = "Failed words at 22 dB: no code over the strongest, as a ratio"
    page.claim("words", text, about(10), _fall_in_failed_words(DOPPLER), SLOW_FADING, digits=0)


def without_feedback(runner: Runner, page: Page) -> None:
    drawing = Drawing(list(CLIPS.values()), "Eb/N0 (dB)")
    for clip, title in CLIPS.items():
        rows = _open_loop(runner, clip)
        for scheme, label in MEMORIES.items():
            quality = [Measured.of(psnr(rows, scheme, channel_ebn0=each)) for each in ALL_EBN0]
            drawing.curve(title, label, ALL_EBN0, quality)
        gains = [gain(rows, "ten", "one", channel_ebn0=each) for each in ALL_EBN0]
        if clip == "foreman":
            anchor = 22, psnr(rows, "one", channel_ebn0=22).mean()
            drawing.published_gain(title, MEMORIES["ten"], anchor, 1.8)
            text = "10 references over one on Foreman, at 22 dB"
            page.claim("fading", text, about(1.8), gains[2], SLOW_FADING, main=True)
        page.claim("fading", f"The least such gain on {title}, at any Eb/N0", BETTER, min(gains))
    page.plot("fading", drawing.finished())

    exact = {"kind": "simulated"}
    changes = _channel(DOPPLER, (26, 30)) | {"sweep.encoder.mode_decision.kappa": None}
    scheme = {"encoder": {"references": 10, "mode_decision": exact}}
    simulated = _open_loop_at_best(runner, "foreman", changes | {"schemes": {"exact": scheme}})
    both = pd.concat([simulated, _open_loop(runner, "foreman")])
    for ebn0 in (26, 30):
        text = f"30 simulated decoders over the error model, at {ebn0} dB (Figure 10)"
        page.claim("fading", text, under(1), gain(both, "exact", "ten", channel_ebn0=ebn0))


def _gains_of_set_ups(runner: Runner, doppler: int) -> dict[str, Measured]:
    """Changes one thing at a time, and keeps the code rate and κ that were best before."""
    changes = _open_loop_channel(doppler)
    chosen = _choose(runner, "wiegand-fading", "foreman", changes, OPEN_LOOP_ROUNDS)
    schemes = {name.split()[0]: each for name, each in chosen.items() if name.endswith(" 22")}
    changes |= {"sweep": None, "schemes": schemes, "trials": OPEN_LOOP_TRIALS}
    ten_sorted = schemes["ten"] | {"encoder.sorted_references": 3}
    variants = {
        "nothing": {},
        "sorted references": {"schemes": schemes | {"ten": ten_sorted}},
        "a full search": {"encoder.search.kind": "full"},
        "a search by SAD": {"encoder.search.criterion": "sad"},
        "`effort: normal`": {"encoder.effort": "normal"},
        "buffered rate control": {"encoder.rate_control": "buffered"},
        "code words that run on across pictures": {"transport.flush": False},
        "100 pictures at 10 a second, all scored": {
            "source.rate": 30,
            "source.frames": 100,
            "source.unscored": 0,
        },
    }
    return {
        name: gain(runner.run("wiegand-fading", "foreman", changes | variant), "ten", "one")
        for name, variant in variants.items()
    }


def set_up(runner: Runner, page: Page) -> None:
    fast, slow = (_gains_of_set_ups(runner, each) for each in (DOPPLER, SLOW_DOPPLER))
    heading = ["changed", f"gain at {DOPPLER} Hz", f"gain at {SLOW_DOPPLER} Hz"]
    page.table("set-up", heading, zip(fast, fast.values(), slow.values(), strict=True))


def with_feedback(runner: Runner, page: Page) -> None:
    rows = _with_feedback(runner, "foreman")
    drawing = Drawing(list(MEMORIES.values()), "Eb/N0 (dB)")
    for (size, title), (strategy, label) in product(MEMORIES.items(), STRATEGIES.items()):
        quality = [Measured.of(psnr(rows, f"{strategy}-{size}", channel_ebn0=x)) for x in ALL_EBN0]
        drawing.curve(title, label, ALL_EBN0, quality)
    page.plot("strategies", drawing.finished())
    for ebn0, published in ((14, WORSE), (22, WORSE), (30, BETTER)):
        ours = gain(rows, "nack-one", "ack-one", channel_ebn0=ebn0)
        text = f"NACK over ACK with one reference, at {ebn0} dB"
        page.claim("strategies", text, published, ours, SLOW_FADING)
    margins = [
        gain(rows, "model-ten", other, channel_ebn0=ebn0)
        for other, ebn0 in product(("ack-ten", "nack-ten"), ALL_EBN0)
    ]
    text = "The error model over ACK and NACK with 10 references, at worst"
    page.claim("strategies", text, NO_WORSE, min(margins), main=True)

    drawing = Drawing(list(CLIPS.values()), "Eb/N0 (dB)")
    for (clip, title), (size, label) in product(CLIPS.items(), MEMORIES.items()):
        heard, deaf = _with_feedback(runner, clip), _open_loop(runner, clip)
        quality = [Measured.of(psnr(deaf, size, channel_ebn0=x)) for x in ALL_EBN0]
        drawing.curve(title, label, ALL_EBN0, quality)
        xs = sorted(heard.channel_ebn0.unique())
        quality = [Measured.of(_best_feedback(heard, size, x)) for x in xs]
        drawing.curve(title, f"{label}, feedback", xs, quality)
    for (ebn0, published), (size, label) in product(((14, 2.5), (30, 1.8)), MEMORIES.items()):
        text = f"Feedback over none with {label}, at {ebn0} dB"
        ours = _feedback_gain(runner, size, ebn0)
        page.claim("feedback", text, about(published), ours, SLOW_FADING, main=size == "ten")
        anchor = psnr(_open_loop(runner, "foreman"), size, channel_ebn0=ebn0).mean()
        drawing.published_gain("Foreman", f"{label}, feedback", (ebn0, anchor), published)
    page.plot("feedback", drawing.finished())
    gains = [_best_feedback(rows, "ten", x) - _best_feedback(rows, "one", x) for x in ALL_EBN0]
    text = "10 references over one, both with feedback"
    page.claim("feedback", text, up_to(1.2), max(map(Measured.of, gains)), main=True)


def slower_fading(runner: Runner, page: Page) -> None:
    def figures(doppler: int) -> list[Cell]:
        heard = _with_feedback(runner, "foreman", doppler)
        return [
            number(_fall_in_failed_words(doppler), 0),
            gain(_open_loop(runner, "foreman", doppler), "ten", "one", channel_ebn0=22),
            *(_feedback_gain(runner, size, x, doppler) for size in MEMORIES for x in (14, 30)),
            *(gain(heard, "nack-one", "ack-one", channel_ebn0=x) for x in SOME_EBN0),
        ]

    names = [
        "The fall in failed words at 22 dB, as a ratio",
        "10 references over one, at 22 dB",
        *(f"Feedback over none with {x}, at {y} dB" for x in MEMORIES.values() for y in (14, 30)),
        *(f"NACK over ACK with one reference, at {x} dB" for x in SOME_EBN0),
    ]
    published = ["10", "1.8", *["2.5", "1.8"] * 2, "worse", "worse", "better"]
    lines = zip(names, published, figures(DOPPLER), figures(SLOW_DOPPLER), strict=True)
    page.table("doppler", ["figure", "published", f"{DOPPLER} Hz", f"{SLOW_DOPPLER} Hz"], lines)


def on_h264(runner: Runner, page: Page) -> None:
    """Sets NACK against ACK as in Figure 11, with only the codec changed."""
    codec = {
        "encoder": None,
        "encoder.codec": "h264",
        "encoder.sync": "gob",
        "schemes": {"ack": {"feedback": "ack"}, "nack": {"feedback": "nack"}},
    }
    for doppler in (DOPPLER, SLOW_DOPPLER):
        changes = _channel(doppler, SOME_EBN0) | codec
        rounds, trials = FEEDBACK_ROUNDS, FEEDBACK_TRIALS
        rows = _at_best(runner, "wiegand-feedback", "foreman", changes, rounds, trials)
        for ebn0, published in zip(SOME_EBN0, (WORSE, WORSE, BETTER), strict=True):
            text = f"NACK over ACK on H.264, at {ebn0} dB and {doppler} Hz"
            ours = gain(rows, "nack", "ack", channel_ebn0=ebn0)
            page.claim("h264", text, published, ours, SLOW_FADING)


PARTS = (memory, failed_words, without_feedback, set_up, with_feedback, slower_fading, on_h264)

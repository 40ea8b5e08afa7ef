"""Côté 1999: markers, semi-fixed-length vectors, intra refresh, and the two networks."""

from itertools import product

import numpy as np
import pandas as pd

from channel.fec.base import Runs
from channel.fec.rcpc import Rcpc
from channel.models import gilbert_elliott
from channel.models.bsc import Bsc
from publications.claims import (
    BETTER,
    NO_BETTER,
    WORSE,
    Measured,
    about,
    number,
    over,
    under,
    up_to,
)
from publications.drawing import Drawing
from publications.page import Page
from publications.runs import Runner, gain, psnr, select

QCIF = {"source.resize": "qcif"}
BERS = {1e-5: "10⁻⁵", 5e-5: "5×10⁻⁵", 1e-4: "10⁻⁴", 5e-4: "5×10⁻⁴", 1e-3: "10⁻³"}
# Tables 4.1 and 4.2, for Foreman at each of those error rates.
MARKERS = dict(zip(BERS, (10, 16, 20, 28, 32), strict=True))
SLICE_BITS = dict(zip(BERS, (480, 300, 240, 171, 150), strict=True))
# Table 8.3, for Foreman: the anchor and the joint decision, each with and without errors.
WCDMA = {"wcdma-3": (26.11, 28.07, 26.63, 27.39), "wcdma-6": (27.63, 28.07, 28.19, 28.48)}
TEXTURED = {"kind": "textured", "rate": 0.2}
# Other ways to protect the vectors, beside those of Table 5.5.
PROTECTIONS = {
    name: {"encoder.entropy": entropy, "transport.fec": rates}
    for name, entropy, rates in (
        ("Semi-fixed, all at 8/16", "semi-fixed", {"vectors": "8/16", "fixed": "8/16"}),
        ("The standard code at 8/16", "partitioned-vlc", {"vectors": "8/16"}),
        ("A reversible code at 8/11", "partitioned", {"vectors": "8/11"}),
    )
}
JOINT = {"sync": "rd", "mode_decision": "propagated"}
ADAPTIVE = {"encoder.sync": {"kind": "rd", "adaptive": True}}
RANDOM_REFRESH = {"encoder.intra_refresh": {"kind": "random", "rate": 0.2}}


def markers(runner: Runner, page: Page) -> None:
    rows = runner.run("cote-markers", "foreman")

    def point(scheme: str, ber: float) -> pd.DataFrame:
        spacing = {
            "slices": {"encoder_sync_count": MARKERS[ber]},
            "bits": {"encoder_sync_every": SLICE_BITS[ber]},
        }
        return select(rows, scheme, channel_ber=ber, **spacing.get(scheme, {}))

    def lead(scheme: str, anchor: str, ber: float) -> Measured:
        return Measured.of(psnr(point(scheme, ber)) - psnr(point(anchor, ber)))

    def count(scheme: str, ber: float) -> float:
        return point(scheme, ber).packets_sent.iloc[0] / 99

    labels = {
        "gob": "every GOB",
        "slices": "uniform in space",
        "bits": "uniform in bits",
        "rd": "RD, λ = 100",
        "adaptive": "RD, λ by (4.5)",
    }
    drawing = Drawing(["Foreman"], "bit error rate", log_x=True)
    for scheme, label in labels.items():
        quality = [Measured.of(psnr(point(scheme, ber))) for ber in BERS]
        drawing.curve("Foreman", label, list(BERS), quality)
    drawing.published_gain(
        "Foreman", labels["adaptive"], (1e-3, psnr(point("gob", 1e-3)).mean()), 3
    )
    page.plot("markers", drawing.finished())
    text = "RD markers, with the λ of (4.5), over one a GOB at 10⁻³"
    why = "Drift without refresh"
    page.claim("markers", text, up_to(3), lead("adaptive", "gob", 1e-3), why, main=True)
    page.claim("markers", "The same at 10⁻⁵", WORSE, lead("adaptive", "gob", 1e-5))
    text = "RD markers, with λ = 100, over one a GOB, at worst"
    least = min(lead("rd", "gob", ber) for ber in BERS)
    page.claim("markers", text, BETTER, least, "The count of markers")
    for ber in (1e-4, 1e-3):
        text = f"The same over slices that are uniform in space, at {BERS[ber]}"
        page.claim("markers", text, BETTER, lead("rd", "slices", ber), "The count of markers")
    text = "Uniform in bits over uniform in space, at best"
    page.claim("markers", text, NO_BETTER, max(lead("bits", "slices", ber) for ber in BERS))

    own_counts = {ber: round(count("rd", ber)) for ber in BERS}
    scheme = {"encoder.sync": "slices", "sweep": {"encoder.sync.count": [*own_counts.values()]}}
    as_many = runner.run("cote-markers", "foreman", {"schemes": {"slices": scheme}})
    lines = []
    for ber, name in BERS.items():
        uniform = psnr(as_many, channel_ber=ber, encoder_sync_count=own_counts[ber])
        counts = [str(MARKERS[ber]), *(number(count(x, ber), 1) for x in ("rd", "bits"))]
        gains = lead("rd", "slices", ber), Measured.of(psnr(point("rd", ber)) - uniform)
        lines.append([name, *counts, *gains])
    heading = ["bit error rate", "markers in Table 4.1", "markers of RD", "markers by Table 4.2"]
    heading += ["RD over the table's count", "RD over its own count"]
    page.table("marker counts", heading, lines)


def cost_of_markers(runner: Runner, page: Page) -> None:
    """Sets the thesis's way of counting the rate beside an equal rate on the wire."""
    on_top = runner.run("cote-markers", "foreman")
    schemes = {"gob": {}, "rd": {"encoder.sync": "rd"}, "adaptive": ADAPTIVE}
    changes = {"encoder.bitrate": None, "transport.bitrate": "64k", "schemes": schemes}
    within = runner.run("cote-markers", "foreman", changes)
    lines = []
    for ber, (scheme, label) in product((1e-5, 1e-3), {"rd": "100", "adaptive": "(4.5)"}.items()):
        rates = (select(on_top, x, channel_ber=ber).kbps_wire.iloc[0] for x in (scheme, "gob"))
        gains = (gain(rows, scheme, "gob", channel_ber=ber) for rows in (on_top, within))
        lines.append([BERS[ber], label, *(number(rate, 1) for rate in rates), *gains])
    heading = ["bit error rate", "λ", "kbit/s on the wire", "the anchor's kbit/s", "gain"]
    page.table("marker costs", [*heading, "gain, both at 64 kbit/s on the wire"], lines)


def drift(runner: Runner, page: Page) -> None:
    """Measures how much of the markers' gain at 10⁻³ comes from errors that pile up."""
    uniform = {"encoder.sync": {"kind": "slices", "count": MARKERS[1e-3]}}
    schemes = {"gob": {}, "adaptive": ADAPTIVE, "slices": uniform}
    common = {"sweep": None, "channel": {"kind": "bsc", "ber": 1e-3}, "schemes": schemes}
    lines = []
    for name, changes in {
        "no refresh, as above": {},
        "the first 2 of the 10 seconds": {"source.frames": 20},
        "no error outlives its picture": {"decoder.propagation": False},
        "20 % of textured macroblocks, as in chapter 7": {"encoder.intra_refresh": TEXTURED},
        "textured macroblocks at the rate of (6.1)": {"encoder.intra_refresh": "textured"},
        "20 % of all macroblocks, as in chapter 8": RANDOM_REFRESH,
    }.items():
        rows = runner.run("cote-markers", "foreman", common | changes)
        gains = (gain(rows, scheme, "gob") for scheme in ("adaptive", "slices"))
        lines.append([name, Measured.of(psnr(rows, "gob")), *gains])
    heading = ["set-up of all streams", "the anchor's PSNR", "gain of RD, λ by (4.5)"]
    page.table("drift", [*heading, f"gain of {MARKERS[1e-3]} uniform slices"], lines)


def clean_vectors(runner: Runner, page: Page) -> None:
    changes = {"channel": "ideal", "sweep": None, "transport.fec": None, "decoder": None}
    changes |= {"schemes": {"vlc": {}, "semi-fixed": {"encoder.entropy": "semi-fixed"}}}
    changes |= {"encoder.sync": "none", "encoder.search": "full", "source.skip": 3, "trials": 1}
    changes |= {"sweep.transport.bitrate": ["12k", "14k", "16k", "24k"]}
    for clip, title, published in (
        ("carphone", "Carphone", -0.09),
        ("foreman", "Foreman", 0),
        ("mother_daughter", "Mother and Daughter", -0.03),
    ):
        rows = runner.run(
            "cote-vectors", clip, changes | {"source.frames": 40 if clip == "carphone" else 50}
        )
        means = rows.groupby("scheme").psnr_y.mean()
        text = f"Semi-fixed over H.263's code on {title}, without errors (Table 5.4)"
        page.claim("vectors", text, about(published), means["semi-fixed"] - means["vlc"])


def vectors(runner: Runner, page: Page) -> None:
    clips = {"Carphone": {}, "Akiyo": {"source.skip": 3, "source.frames": 50}}
    channels = {"independent errors": "", "bursts": "-bursts"}
    cases = {f"{x}, {y}": (x, channels[y]) for y, x in product(channels, clips)}
    drawing = Drawing(list(cases), "bit error rate", log_x=True)
    bers = (0.001, 0.005, 0.01, 0.02, 0.05)
    gains: dict[str, list[Measured]] = {suffix: [] for suffix in channels.values()}
    columns = []
    for title, (clip, suffix) in cases.items():
        rows = runner.run("cote-vectors", clip.lower(), clips[clip])
        ours, anchor = f"semi-fixed{suffix}", f"vlc{suffix}"
        labels = {anchor: "H.263's code, equal protection", ours: "semi-fixed, unequal protection"}
        labels |= {} if suffix else {"vlc-uncoded": "H.263's code, no protection"}
        for scheme, label in labels.items():
            quality = [Measured.of(psnr(rows, scheme, channel_ber=ber)) for ber in bers]
            drawing.curve(title, label, bers, quality)
        worst = select(rows, channel_ber=0.05)
        drawing.published_gain(title, labels[ours], (0.05, psnr(worst, anchor).mean()), 6)
        gains[suffix].append(gain(worst, ours, anchor))
        channel = {"kind": "gilbert-elliott", "burst": 16} if suffix else {"kind": "bsc"}
        changes = {"sweep": None, "channel": channel | {"ber": 0.05}, "schemes": PROTECTIONS}
        others = runner.run("cote-vectors", clip.lower(), clips[clip] | changes)
        qualities = [psnr(worst, ours), select(worst, ours).psnr_y_clean.iloc[0]]
        qualities += [psnr(others, name) for name in PROTECTIONS]
        columns.append([Measured.of(each - psnr(worst, anchor)) for each in qualities])
    page.plot("vectors", drawing.finished())
    text, why = "Semi-fixed vectors over H.263's code, with 5 % of bits wrong", "Out of reach"
    page.claim("vectors", text, up_to(6), max(gains[""]), why, main=True)
    page.claim("vectors", "The same in bursts", up_to(6), max(gains["-bursts"]), why)
    names = ["Semi-fixed, as in Table 5.5", "The same, if no bit were wrong", *PROTECTIONS]
    page.table("protection", ["gain over the anchor", *cases], zip(names, *columns, strict=True))


def capacity(_: Runner, page: Page) -> None:
    bits, ber = 400_000, 0.05
    runs = Runs(np.array([bits]), np.zeros(1, int), np.zeros(1, int))
    limit = 1 + ber * np.log2(ber) + (1 - ber) * np.log2(1 - ber)
    lines = []
    for sent in (10, 11, 16):
        code = Rcpc(rate=8 / sent)
        errors = Bsc(ber=ber).errors(np.random.default_rng(0), code.coded_bits(runs))
        left = 100 * len(code.decode(runs, errors).errors) / bits
        lines.append([f"8/{sent}", 8 / sent / limit, number(left, 1)])
    page.table(
        "capacity", ["code rate", "rate over capacity", "wrong bits after decoding (%)"], lines
    )


def refresh(runner: Runner, page: Page) -> None:
    rows = runner.run("intra-refresh", "foreman", QCIF)
    losses, rates = (0.1, 0.2), (64_000, 128_000, 256_000)
    cases = [{"channel_loss": x, "transport_bitrate": y} for x, y in product(losses, rates)]
    drawing = Drawing([f"{100 * loss:.0f} % of GOBs lost" for loss in losses], "bit rate (kbit/s)")
    labels = {"textured": "random refresh (6.2)", "mean-pixel": "D1", "one-step": "D2"}
    labels |= {"propagated": "D3", "rope": "ROPE, not in the thesis"}
    for loss, title in zip(losses, drawing.axes, strict=True):
        lossy = select(rows, channel_loss=loss)
        for scheme, label in labels.items():
            quality = [Measured.of(psnr(lossy, scheme, transport_bitrate=x)) for x in rates]
            drawing.curve(title, label, np.array(rates) / 1000, quality)
        for rate in rates:
            anchor = psnr(lossy, "textured", transport_bitrate=rate).mean()
            drawing.published_gain(title, "D3", (rate / 1000, anchor), 1.5)
    page.plot("refresh", drawing.finished())
    for anchor, name, published in (
        ("textured", "random refresh", over(1.5)),
        ("one-step", "D2", BETTER),
        ("mean-pixel", "D1", BETTER),
    ):
        least = min(gain(rows, "propagated", anchor, **case) for case in cases)
        text = f"Intra refresh by D3 over {name}, at worst"
        page.claim("refresh", text, published, least, main=anchor == "textured")

    schemes = {"both": {"encoder.intra_refresh": "textured"}}
    schemes |= {name: {"decoder.concealment": name} for name in ("copy", "none")}
    changes = {"schemes": schemes, "channel.loss": [0.2], "transport.bitrate": ["64k"]}
    rows = runner.run("intra-refresh", "foreman", QCIF | changes)
    for anchor, name in (("copy", "copied"), ("none", "grey")):
        text = f"Concealment and refresh over neither at 20 % loss, if what is lost is {name}"
        page.claim("refresh", text, up_to(7), gain(rows, "both", anchor), "Without concealment")


def internet(runner: Runner, page: Page) -> None:
    changes = {f"schemes.{x}.encoder.intra_refresh": TEXTURED for x in ("random", "packet-a-gob")}
    rows = runner.run("internet", "foreman", QCIF | changes)
    losses, rates = (0, 0.05, 0.1, 0.2), (50_000, 150_000)
    drawing = Drawing([f"{rate // 1000} kbit/s" for rate in rates], "packets lost (%)")
    labels = {"packet-a-gob": "random, a packet a GOB", "random": "random, two packets"}
    for (rate, title), (scheme, label) in product(
        zip(rates, drawing.axes, strict=True), (labels | {"propagated": "D3, two packets"}).items()
    ):
        quality = [psnr(rows, scheme, transport_bitrate=rate, channel_loss=x) for x in losses]
        drawing.curve(title, label, 100 * np.array(losses), [*map(Measured.of, quality)])
    worst = {"transport_bitrate": 150_000, "channel_loss": 0.2}
    anchor = 20, psnr(rows, "random", **worst).mean()
    drawing.published_gain("150 kbit/s", "D3, two packets", anchor, 2.4)
    page.plot("internet", drawing.finished())
    text = "D3 over random refresh on the Internet, at 150 kbit/s and 20 % loss"
    page.claim("internet", text, up_to(2.4), gain(rows, "propagated", "random", **worst), main=True)
    least = min(
        gain(rows, "random", "packet-a-gob", transport_bitrate=rate, channel_loss=loss)
        for rate, loss in product(rates, losses)
    )
    page.claim("internet", "Two packets a picture over one a GOB, at worst", BETTER, least)
    for assumed, published in ((5, 0.8), (20, 2.0)):
        lossless = select(rows, transport_bitrate=64_000, channel_loss=0)
        text = f"The cost of assuming {assumed} % where nothing is lost, at 64 kbit/s"
        cost = gain(lossless, "assumes-0", f"assumes-{assumed}").value
        page.claim("internet", text, about(published), cost)


def _joint(rows: pd.DataFrame, ber: float, assumed: float | None = None) -> pd.DataFrame:
    return select(rows, "joint", channel_ber=ber, encoder_mode_decision_ber=assumed or ber)


def mobile(runner: Runner, page: Page) -> None:
    rows = runner.run("cote-mobile", "foreman")
    drawing = Drawing(
        ["Figure 8.2: the joint decision", "Figure 8.6: mismatch"], "bit error rate", log_x=True
    )
    first, second = drawing.axes
    anchors = {ber: psnr(rows, "anchor", channel_ber=ber) for ber in BERS}
    drawing.curve(first, "anchor", list(BERS), [*map(Measured.of, anchors.values())])
    for title, label, assumed in (
        (first, "joint", None),
        *((second, f"joint, told {BERS[each]}", each) for each in (1e-5, 1e-4, 1e-3)),
    ):
        quality = [Measured.of(psnr(_joint(rows, ber, assumed))) for ber in BERS]
        drawing.curve(title, label, list(BERS), quality)
    drawing.published_gain(first, "joint", (1e-3, anchors[1e-3].mean()), 3.5)
    for ber, assumed, cost in ((1e-5, 1e-3, 0.5), (1e-3, 1e-5, 5)):
        matched = ber, psnr(_joint(rows, ber)).mean()
        drawing.published_gain(second, f"joint, told {BERS[assumed]}", matched, -cost)
    page.plot("mobile", drawing.finished())

    ours = Measured.of(psnr(_joint(rows, 1e-3)) - anchors[1e-3])
    page.claim("mobile", "The joint decision over the anchor, at 10⁻³", over(3.5), ours, main=True)
    lines = []
    for (preset, table), published in zip(WCDMA.items(), (0.53, 0.44), strict=True):
        ours = gain(rows, f"joint-{preset}", f"anchor-{preset}")
        page.claim(
            "mobile", f"The same on `{preset}`", about(published), ours, main=published > 0.5
        )
        for scheme, lossy, clean in (("anchor", *table[:2]), ("joint", *table[2:])):
            point = select(rows, f"{scheme}-{preset}")
            ours = Measured.of(point.psnr_y)
            lines.append([f"`{preset}`", scheme, lossy, ours, clean, point.psnr_y_clean.iloc[0]])
    heading = ["channel", "stream", "published", "ours", "published, no errors", "ours, no errors"]
    page.table("wcdma", heading, lines)
    for ber, assumed, published in ((1e-3, 1e-5, up_to(5)), (1e-5, 1e-3, under(0.5))):
        cost = Measured.of(psnr(_joint(rows, ber)) - psnr(_joint(rows, ber, assumed)))
        text = f"The cost of assuming {BERS[assumed]} where the error rate is {BERS[ber]}"
        why = "The cost of caution" if ber < assumed else ""
        page.claim("mobile", text, published, cost, why, main=ber < assumed)

    # The protection of the vectors comes out of the joint decision's rate on the wire.
    protected = {
        "encoder": JOINT | {"entropy": "semi-fixed", "bitrate": None},
        "transport.bitrate": round(1000 * _joint(rows, 1e-3).kbps_wire.iloc[0]),
        "transport.fec": {"kind": "rcpc", "rate": 1, "vectors": "8/16", "fixed": "8/10"},
        "decoder.damaged": "decode",
    }
    assumes_copy = {
        "encoder": JOINT | {"mode_decision": {"kind": "propagated", "concealment": "copy"}}
    }
    schemes = {"joint": {"encoder": JOINT}, "semi-fixed": protected, "assumes-copy": assumes_copy}
    more = runner.run("cote-mobile", "foreman", {"schemes": schemes, "channel.ber": 1e-3})
    text = "What protected semi-fixed vectors add, at 10⁻³"
    page.claim("mobile", text, about(0.5), gain(more, "semi-fixed", "joint"))
    text = "The cost of assuming `copy` where the decoder has `median`, at 10⁻³"
    page.claim("mobile", text, under(0.5), gain(more, "joint", "assumes-copy"))


def framing(runner: Runner, page: Page) -> None:
    """Measures what the framing, and who pays for it, do to the joint decision."""
    variants = {
        "as in the thesis": {},
        "the header without its Golay code": {"transport.framing.golay": False},
        "no framing at all": {"transport.framing": "none"},
        "64 kbit/s for video and framing": {"encoder.bitrate": None, "transport.bitrate": "64k"},
    }
    extremes = {
        f"schemes.joint.sweep.{key}": [1e-5, 1e-3]
        for key in ("channel.ber", "encoder.mode_decision.ber")
    }
    variants["an anchor that refreshes as in 6.2"] = {
        f"schemes.anchor{suffix}.encoder.intra_refresh": TEXTURED for suffix in ("", "-wcdma-3")
    }
    lines = []
    for name, changes in variants.items():
        rows = runner.run("cote-mobile", "foreman", extremes | changes)
        lead = psnr(_joint(rows, 1e-3)) - psnr(rows, "anchor", channel_ber=1e-3)
        cost = psnr(_joint(rows, 1e-5)) - psnr(_joint(rows, 1e-5, 1e-3))
        bursts = gain(rows, "joint-wcdma-3", "anchor-wcdma-3")
        quality = Measured.of(psnr(_joint(rows, 1e-3)))
        lines.append([name, quality, Measured.of(lead), bursts, Measured.of(cost)])
    heading = ["set-up", "joint PSNR at 10⁻³", "gain at 10⁻³", "gain on `wcdma-3`"]
    page.table("framing", [*heading, "cost of assuming 10⁻³ at 10⁻⁵"], lines)


def wcdma_set_ups(runner: Runner, page: Page) -> None:
    """Measures how far the gains of Table 8.3 move with the clip and the encoder."""
    schemes = {}
    for preset in WCDMA:
        channel = {"channel": {"kind": "gilbert-elliott", "preset": preset}}
        ber, _ = gilbert_elliott.WCDMA[preset]
        schemes[f"anchor-{preset}"] = channel | RANDOM_REFRESH
        # Half the error rate halves the drift, and half of λ keeps about as many markers.
        for scheme, share in (("joint", 1), ("halved", 0.5)):
            schemes[f"{scheme}-{preset}"] = channel | {
                "encoder.sync": {"kind": "rd", "lagrange": 100 * share},
                "encoder.mode_decision": {"kind": "propagated", "ber": share * ber},
            }
    plain = {"encoder.effort": "fastest", "encoder.search": "full"}
    lines = []
    for name, scheme, changes in (
        ("as above", "joint", {}),
        ("the first half of the clip", "joint", {"source.frames": 50}),
        ("the second half", "joint", {"source.start": 150}),
        ("a plain encoder", "joint", plain),
        ("drift at half its weight", "halved", {}),
        ("a plain encoder, and drift at half its weight", "halved", plain),
    ):
        rows = runner.run("cote-mobile", "foreman", {"schemes": schemes} | changes)
        lines.append([name, *(gain(rows, f"{scheme}-{x}", f"anchor-{x}") for x in WCDMA)])
    page.table("wcdma set-ups", ["set-up", *(f"gain on `{x}`" for x in WCDMA)], lines)


PARTS = (
    markers,
    cost_of_markers,
    drift,
    clean_vectors,
    vectors,
    capacity,
    refresh,
    internet,
    mobile,
    framing,
    wcdma_set_ups,
)

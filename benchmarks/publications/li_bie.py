"""Li and Bie: half of each GOB written backwards. Its study also compares all the entropy modes."""

from codec.h263.entropy import ENTROPIES
from publications.claims import BETTER, Measured, about
from publications.drawing import Drawing
from publications.page import Page
from publications.runs import Runner, gain, psnr, select

QCIF = {"source.resize": "qcif"}
# The presets that stand in for the patterns W1 to W6.
PRESETS = [f"wcdma-{number}" for number in (1, 4, 2, 5, 3, 6)]
_FOR_GRANDMA = "Mother and Daughter, for Grandma"
# Table 1: each clip's gain on each pattern, and then its mean.
PUBLISHED = {
    ("foreman", "Foreman"): (0.16, 0.46, 0.82, 0.25, 0.82, 0.33, 0.48),
    ("carphone", "Carphone"): (0.76, 0.40, 0.82, 0.41, 0.56, 0.17, 0.52),
    ("mother_daughter", _FOR_GRANDMA): (0.66, 0.05, 0.83, 0.25, 0.70, 0.26, 0.46),
}
# Table 1's PSNR without errors, a bit rate at which ours is close to it, and the pictures that
# Figures 10 to 12 count.
ERROR_FREE = {
    "foreman": (30.46, "52k", 133),
    "carphone": (31.39, "26k", 127),
    "mother_daughter": (32.03, "14k", 289),
}


def reversed_gob(runner: Runner, page: Page) -> None:
    drawing = Drawing([title for _, title in PUBLISHED], "error pattern", "gain (dB)")
    patterns = [f"W{number}" for number in range(1, 7)]
    all_gains, lines = [], []
    for (clip, title), (*published, mean) in PUBLISHED.items():
        rows = runner.run("reversed-gob", clip, QCIF | {"sweep.decoder.localise": [True, False]})
        localised = select(rows, decoder_localise=True)
        gains = [gain(localised, "reversed", "baseline", channel_preset=each) for each in PRESETS]
        all_gains += gains
        drawing.curve(title, "ours", patterns, gains)
        drawing.axes[title].lines[0].set_linestyle("")
        drawing.axes[title].set_ylim(0, 1.7)
        drawing.published(title, "ours", patterns, published)
        means = rows.groupby(["decoder_localise", "scheme", "trial"], as_index=False).psnr_y.mean()
        ours, plain = (
            gain(means, "reversed", "baseline", decoder_localise=x) for x in (True, False)
        )
        why = "The bit rate" if clip == "foreman" else ""
        page.claim("claims", f"The mean gain on {title}", about(mean), ours, why, main=True)
        alone = [psnr(means, "baseline", decoder_localise=x) for x in (True, False)]
        lines.append([title, ours, plain, Measured.of(alone[0] - alone[1])])
    page.claim(
        "claims", "The least gain, on any clip and pattern", BETTER, min(all_gains), main=True
    )
    page.plot("gains", drawing.finished())
    heading = ["clip", "reversal, with localisation", "reversal, without", "localisation alone"]
    page.table("localisation", heading, lines)


def bit_rate(runner: Runner, page: Page) -> None:
    """The paper states no bit rate, so this takes it from the PSNR without errors."""
    lines = []
    for (clip, title), (*_, mean) in PUBLISHED.items():
        clean, rate, pictures = ERROR_FREE[clip]
        lines.append([title, "published", clean, mean])
        lower = {"transport.bitrate": rate}
        longer = {"source.duration": f"{pictures / 10}s", "transport.protect_first": 0}
        for name, changes in {
            "64k": {},
            rate: lower,
            f"{rate}, {pictures} pictures, none spared": lower | longer,
        }.items():
            rows = runner.run("reversed-gob", clip, QCIF | changes)
            means = rows.groupby(["scheme", "trial"], as_index=False).psnr_y.mean()
            own_clean = select(rows, "baseline").psnr_y_clean.iloc[0]
            lines.append(["", name, own_clean, gain(means, "reversed", "baseline")])
    page.table("bit rate", ["clip", "set-up", "PSNR without errors", "mean gain"], lines)


def entropy_modes(runner: Runner, page: Page) -> None:
    """Makes the table of docs/links.md."""
    decoders = {
        "`discard`": {},
        "`salvage: false`": {"decoder": {"damaged": "decode", "salvage": False}},
        "`decode`": {"decoder.damaged": "decode"},
        "`localise`": {"decoder": {"damaged": "decode", "localise": True}},
    }
    changes = {"decoder": None, "sweep": None, "channel": {"kind": "bsc", "ber": 1e-4}}
    changes |= {"schemes": decoders, "sweep.encoder.entropy": list(ENTROPIES), "trials": 300}
    rows = runner.run("reversed-gob", "foreman", QCIF | changes)
    lines = []
    for mode in ENTROPIES:
        own = select(rows, encoder_entropy=mode)
        quality = [Measured.of(psnr(own, decoder)) for decoder in decoders]
        lines.append([f"`{mode}`", own.psnr_y_clean.iloc[0], *quality])
    page.table("entropy modes", ["PSNR in dB", "no errors", *decoders], lines)


PARTS = (reversed_gob, bit_rate, entropy_modes)

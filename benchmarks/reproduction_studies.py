"""The parts of `reproduction.py` that run the shipped studies on the standard clips."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from harness import Clips, simctl, with_interval

WIEGAND_AXES = ["encoder_references", "channel_ebn0"]
# Each clip's rate on the wire, near the middle of the thesis's range.
YANG_RATES = {"akiyo": "400k", "mother_daughter": "500k", "foreman": "1.5M", "football": "2M"}


def run(study: str, clips: Clips, name: str, *changes: str, size: str = "qcif") -> pd.DataFrame:
    """The trials' rows."""
    source = [f"source.path={json.dumps(clips.path(name))}", f"source.resize={size}"]
    settings = [word for change in (*source, *changes) for word in ("--set", change)]
    with tempfile.TemporaryDirectory() as folder:
        simctl("run", study, "-o", "out", "--no-report", *settings, cwd=Path(folder))
        return pd.read_parquet(Path(folder, "out", "trials"))


def show(title: str, rows: pd.DataFrame, anchor: str, *axes: str, across: str = "scheme") -> None:
    """The anchor's PSNR, and each other scheme's gain over it, trial by trial."""
    table = rows.pivot(index=[*axes, "trial"], columns=across, values="psnr_y")
    gains = table.drop(columns=anchor).sub(table[anchor], axis=0)
    shown = gains.groupby(list(axes)).agg(lambda each: with_interval(each.to_numpy()))
    shown.insert(0, anchor, table[anchor].groupby(list(axes)).mean().round(2))
    print(f"{title}\n{shown.to_string()}", flush=True)


def reversed_gob(clips: Clips) -> None:
    for name in ("foreman", "carphone", "mother_daughter"):
        rows = run("reversed-gob", clips, name, "sweep.decoder.localise=[true, false]")
        show(name, rows, "baseline", "decoder_localise", "channel_preset")
        means = rows.groupby(["decoder_localise", "scheme", "trial"], as_index=False).psnr_y.mean()
        show("over the six", means, "baseline", "decoder_localise")


def entropy_modes(clips: Clips) -> None:
    modes = "sweep.encoder.entropy=[vlc, reversed, partitioned, semi-fixed, erec]"
    decoders = (
        "schemes={discard: {}, decode: {decoder.damaged: decode}, "
        "unsalvaged: {decoder: {damaged: decode, salvage: false}}, "
        "localised: {decoder: {damaged: decode, localise: true}}}"
    )
    changes = ["decoder=null", "sweep=null", "channel={kind: bsc, ber: 1e-4}", "trials=300"]
    for name in ("foreman", "mother_daughter"):
        rows = run("reversed-gob", clips, name, *changes, decoders, modes)
        show(name, rows, "discard", "encoder_entropy")
        print(rows.groupby("encoder_entropy").psnr_y_clean.first().round(2).to_string())


def semi_fixed_vectors(clips: Clips) -> None:
    clean = ["channel=ideal", "sweep=null", "transport.fec=null", "encoder.sync=none", "trials=2"]
    clean += ["schemes={vlc: {}, semi-fixed: {encoder.entropy: semi-fixed}}", "source.skip=3"]
    rates = "sweep.transport.bitrate=[12k, 14k, 16k, 24k]"
    for name in ("carphone", "foreman", "mother_daughter", "akiyo"):
        rows = run("semi-fixed-vectors", clips, name, *clean, "source.frames=40", rates)
        show(f"{name}, no errors", rows, "vlc", "transport_bitrate")
    equal = "{encoder.entropy: semi-fixed, transport.fec.rate: 8/16}"
    strong = "{encoder.entropy: semi-fixed, transport.fec.rate: 8/24}"
    more = [f"schemes.all-8/16={equal}", f"schemes.all-8/24={strong}"]
    for name, skip in (("carphone", 6), ("akiyo", 3)):
        rows = run("semi-fixed-vectors", clips, name, f"source.skip={skip}", "trials=500", *more)
        show(name, rows, "variable-length", "channel_ber")


def concealment_under_bit_errors(clips: Clips) -> None:
    """Al-Mualla et al., 10.4.2. Their rates leave no room for our GOB headers at 30 a second."""
    methods = ("copy", "average", "boundary-match", "mfi", "bm-mfi")
    schemes = {
        kind: {
            "decoder.concealment": {"kind": kind} | ({"missing": "zero"} if kind != "copy" else {})
        }
        for kind in methods
    }
    changes = ["sweep={channel.ber: [1e-3]}", "channel=bsc", "decoder.localise=false", "trials=200"]
    changes += [f"schemes={json.dumps(schemes)}", "transport.protect_first=15"]
    for name, rate in (("akiyo", "12k"), ("foreman", "24k")):
        rows = run("reversed-gob", clips, name, *changes, f"transport.bitrate={rate}")
        show(name, rows, "copy", "channel_ber")


def intra_refresh(clips: Clips) -> None:
    rows = run("intra-refresh", clips, "foreman")
    show("foreman", rows, "random", "channel_loss", "transport_bitrate")


def internet(clips: Clips) -> None:
    rows = run("internet", clips, "foreman")
    show("foreman", rows, "random", "transport_bitrate", "channel_loss")


def sync_markers(clips: Clips) -> None:
    rows = run("sync-markers", clips, "foreman")
    show("foreman", rows, "gob", "channel_ber")
    markers = rows[rows.scheme == "rd"].groupby("channel_ber").packets_sent.first() / 99
    print(f"packets a picture\n{markers.round(1).to_string()}")


def mobile(clips: Clips) -> None:
    rows = run("mobile", clips, "foreman", "trials=300")
    show("foreman", rows, "anchor", "channel")
    show("foreman", rows, "joint", "channel")


def _best_again(study: str, clips: Clips, rows: pd.DataFrame, *changes: str) -> pd.DataFrame:
    """Fresh trials of each scheme's best points: the mean that won a choice would flatter."""
    options = [key for key in ("encoder_mode_decision_kappa", "transport_fec_k") if key in rows]
    rows = rows.assign(family=rows.scheme.str.replace(r"kappa-.*", "error-model", regex=True))
    groups = ["family", *WIEGAND_AXES]
    means = rows.groupby([*groups, "scheme", *options], as_index=False).psnr_y.mean()
    best = means.loc[means.groupby(groups).psnr_y.idxmax()].set_index(groups)
    print(best.round(2).to_string())
    schemes = {}
    for (family, references, ebn0), row in best.iterrows():
        scheme = {"encoder.references": references, "channel.ebn0": ebn0}
        scheme["transport.fec.k"] = row.transport_fec_k
        kappa = row.get("encoder_mode_decision_kappa", 0.1)
        if family == "error-model":
            scheme["feedback"] = {"kind": family, "kappa": float(row.scheme.partition("-")[2])}
        elif family in ("ack", "nack"):
            scheme["feedback"] = family
        else:
            scheme["encoder.mode_decision"] = {"kind": "error-model", "kappa": kappa}
        schemes[f"{family} {references} {ebn0}"] = scheme
    chosen = f"schemes={json.dumps(schemes, default=int)}"
    again = run(study, clips, "foreman", "sweep=null", chosen, "seed=2", *changes)
    again[["family", "references", "ebn0"]] = again.scheme.str.split(expand=True)
    return again


def long_term_memory_under_fading(clips: Clips) -> None:
    """Both studies, so that feedback is compared with the best that can be had without."""
    rows = run("error-model", clips, "foreman", "trials=60")
    plain = _best_again("error-model", clips, rows, "trials=300")
    show("10 references over 1", plain, "1", "ebn0", across="references")
    rows = run("feedback", clips, "foreman", "schemes.none=null", "trials=6")
    heard = _best_again("feedback", clips, rows, "trials=24")
    both = pd.concat([heard, plain[(plain.trial < 24) & plain.ebn0.isin(heard.ebn0)]])
    show("feedback over none", both, "default", "references", "ebn0", across="family")
    show("against the error model", heard, "error-model", "references", "ebn0", across="family")
    show("10 references over 1", heard, "1", "family", "ebn0", across="references")


def simulated_decoders(clips: Clips) -> None:
    kappas = {
        f"kappa-{k}": {"kind": "error-model", "kappa": k} for k in (0.02, 0.05, 0.1, 0.2, 0.5)
    }
    decisions = kappas | {"simulated": "simulated", "rope": "rope"}
    schemes = {name: {"encoder.mode_decision": each} for name, each in decisions.items()}
    changes = ["sweep=null", "encoder.references=10", "transport.fec.k=56", "trials=200"]
    changes += [f"schemes={json.dumps(schemes)}", "sweep.channel.ebn0=[14, 22, 30]"]
    show("foreman", run("error-model", clips, "foreman", *changes), "simulated", "channel_ebn0")


def _yangs_clips(
    study: str, clips: Clips, fixes_rate: bool = False
) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, rate in YANG_RATES.items():
        changes = ["source.frames=200", *[f"transport.bitrate={rate}"] * fixes_rate]
        changes += ["trials=100"] * (study != "descriptions-scalability")
        yield name, run(study, clips, name, *changes, size="cif")


def descriptions_scalability(clips: Clips) -> None:
    for name, rows in _yangs_clips("descriptions-scalability", clips):
        table = rows.set_index("descriptions_drop")[["psnr_y", "kbps_source"]]
        print(f"{name}\n{table.sort_index().round(2).to_string()}", flush=True)


def descriptions_loss(clips: Clips) -> None:
    for name, rows in _yangs_clips("descriptions-loss", clips, fixes_rate=True):
        show(name, rows, "single", "channel")
        print(rows.groupby("scheme").kbps_wire.first().round(1).to_dict())


def descriptions_adaptive(clips: Clips) -> None:
    for name, rows in _yangs_clips("descriptions-adaptive", clips):
        show(name, rows, "spatial-first", "channel")
        print(rows.groupby("scheme").kbps_source.first().round(2).to_dict())


def descriptions_residual(clips: Clips) -> None:
    for name, rows in _yangs_clips("descriptions-residual", clips, fixes_rate=True):
        show(name, rows, "polyphase", "channel")
        print(rows.groupby("scheme").kbps_wire.first().round(1).to_dict())


STUDY_PARTS = (
    reversed_gob,
    entropy_modes,
    semi_fixed_vectors,
    concealment_under_bit_errors,
    intra_refresh,
    internet,
    sync_markers,
    mobile,
    long_term_memory_under_fading,
    simulated_decoders,
    descriptions_scalability,
    descriptions_loss,
    descriptions_adaptive,
    descriptions_residual,
)

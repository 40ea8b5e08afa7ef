"""A result folder's summary, and what a run has to say at its end."""

import shlex
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from simctl.terminal.messages import counted, say
from simctl.terminal.tables import Row, print_aligned

if TYPE_CHECKING:
    from jobs.run import RunResult

_MOST_FAILURES_SHOWN = 20


def print_summary(summary: pa.Table) -> None:
    """The figures that fit on a screen, concealment's if that is swept. CSV and JSON have all."""
    names = summary.column_names
    labels = names[: names.index("trials")]
    header = [*labels, "trials", "psnr_y", "95 %", "p5", "clean", "kbps_wire", "concealed", "95 %"]
    rows = [
        [*(_label(row[name]) for name in labels), *_figures(row)] for row in summary.to_pylist()
    ]
    if "decoder_concealment" not in labels:
        header, rows = header[:-2], [row[:-2] for row in rows]
    numbers = [i for i, name in enumerate(labels) if not pa.types.is_string(summary[name].type)]
    print_aligned(header, rows, {*numbers, *range(len(labels), len(header))})


def _label(value: Any) -> str:
    return "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _figures(row: Row) -> list[str]:
    return [
        str(row["trials"]),
        *_with_interval(row, "psnr_y"),
        f"{row['psnr_y_p5']:.2f}",
        f"{row['psnr_y_clean']:.2f}",
        f"{row['kbps_wire']:.1f}",
        *_with_interval(row, "psnr_y_concealed"),
    ]


def _with_interval(row: Row, name: str) -> tuple[str, str]:
    mean, high = row[name], row[f"{name}_high"]
    return "-" if mean is None else f"{mean:.2f}", "-" if high is None else f"±{high - mean:.2f}"


def say_outcome(result: "RunResult", folder: str, seconds: float) -> None:
    work = f"Ran {counted(result.trials_run, 'trial')} in {seconds:.1f} s"
    if result.trials_found:
        work += f"; {result.trials_found:,} were there already"
    if result.encodings_made or result.encodings_found:
        work += (
            f". Encodings: {result.encodings_made} made, {result.encodings_found} from the cache"
        )
    say(f"{work}.")
    for failure in result.failures[:_MOST_FAILURES_SHOWN]:
        point = f"point {failure.point.id} (scheme {failure.point.scheme})"
        if failure.trial is None:
            say(f"Error: {point} failed: {failure.cause}")
        else:
            again = f"{shlex.quote(folder)} --point {failure.point.id} --trial {failure.trial}"
            say(f"Error: trial {failure.trial} of {point} is missing, for {failure.cause}")
            say(f"  To repeat it: simctl replay {again} -o trial.y4m")
    if (more := len(result.failures) - _MOST_FAILURES_SHOWN) > 0:
        say(f"Error: and {counted(more, 'failure')} more.")

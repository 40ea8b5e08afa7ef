"""`simctl decode` decodes and conceals a damaged H.263 stream."""

import csv
import io
from collections.abc import Iterator
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simctl.commands.arguments import Assignments, settings_for
from simctl.files import check_output, whole_file
from simctl.terminal.messages import counted, say

if TYPE_CHECKING:
    from codec.h263.decoder.stream_file import StreamFile


class Gaps(StrEnum):
    AUTO = "auto"
    LOST = "lost"
    SKIPPED = "skipped"
    IGNORE = "ignore"


def decode(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="Raw H.263, or a container such as 3GP.")
    ],
    output: Annotated[Path, typer.Argument(metavar="OUT.y4m")],
    assignments: Assignments = None,
    gaps: Annotated[
        Gaps,
        typer.Option(
            help="Where time stamps show pictures missing: conceal them as lost, repeat the last "
            "as for skipped ones, or ignore them. auto takes them as lost in a damaged stream of "
            "steady rate."
        ),
    ] = Gaps.AUTO,
    report: Annotated[
        Path | None,
        typer.Option(metavar="OUT.csv", help="List each picture's concealed macroblocks."),
    ] = None,
) -> None:
    """Decode H.263, concealing what is missing. --set takes decoder keys."""
    from codec.base.arrays import Bytes
    from codec.h263.decoder.plain import decode_plainly
    from codec.h263.decoder.stream_file import read_stream
    from codec.video.y4m import write_y4m

    settings = settings_for(assignments, "decoder").decoder
    if not settings.propagation:
        raise typer.BadParameter(
            "decoder.propagation: false needs the undamaged stream: run a sweep."
        )
    if settings.concealment.freezes:
        raise typer.BadParameter("decoder.concealment: freeze acts on packets: run a sweep.")
    check_output(output, (".y4m",), source)
    if report:
        check_output(report, (".csv",), source)
    stream = _with_gaps(read_stream(source), gaps)
    concealed: list[list[int]] = []

    def pictures() -> Iterator[Bytes]:
        for shown in decode_plainly(stream.pictures, stream.format, settings):
            concealed.append(shown.concealed.tolist())
            yield shown.pixels

    with whole_file(output) as file:
        write_y4m(file, stream.format.size, stream.frame_rate, pictures())
    if report:
        _write_report(report, concealed)
    counts = [len(numbers) for numbers in concealed if numbers]
    whole = counts.count(stream.format.grid.macroblocks)
    where = (
        f" by {settings.concealment.kind} in {counted(len(counts), 'picture')} ({whole:,} wholly)"
    )
    print(
        f"{counted(len(concealed), 'picture')} of {stream.format.size}, "
        f"{counted(sum(counts), 'macroblock')} concealed{where if counts else ''}"
    )


def _with_gaps(stream: "StreamFile", gaps: Gaps) -> "StreamFile":
    """Returns the stream with its missing pictures filled in as `--gaps` asks."""
    missing = sum(stream.timing.gaps)
    if gaps is Gaps.AUTO and missing and stream.timing.steady:
        if stream.is_damaged():
            return stream.with_gaps(lost=True)
        say(f"Note: the time stamps leave out {counted(missing, 'picture')}. See --gaps.")
    return stream if gaps in (Gaps.AUTO, Gaps.IGNORE) else stream.with_gaps(lost=gaps is Gaps.LOST)


def _write_report(path: Path, concealed: list[list[int]]) -> None:
    """Writes a row for each run of concealed macroblocks. All count from 0, in raster order."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["picture", "first_macroblock", "macroblocks"])
    for picture, numbers in enumerate(concealed):
        for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
            members = [number for _, number in run]
            writer.writerow([picture, members[0], len(members)])
    with whole_file(path) as file:
        file.write(text.getvalue().encode())

"""`simctl decode` decodes and conceals a damaged stream."""

import csv
import io
from collections.abc import Iterator
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from simctl.commands.arguments import Assignments, settings_for
from simctl.files import check_output, whole_file
from simctl.terminal.messages import counted, say

if TYPE_CHECKING:
    from fractions import Fraction

    from codec.h263.decoder.stream_file import StreamFile
    from codec.model.decoding import DisplayedPicture
    from codec.resilience.decoder_settings import DecoderSettings
    from codec.video.size import Size


class Gaps(StrEnum):
    AUTO = "auto"
    LOST = "lost"
    SKIPPED = "skipped"
    IGNORE = "ignore"


def decode(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="A stream of any codec, bare or in a container.")
    ],
    output: Annotated[Path, typer.Argument(metavar="OUT.y4m")],
    assignments: Assignments = None,
    gaps: Annotated[
        Gaps,
        typer.Option(
            help="Where time stamps show pictures missing: conceal them as lost, repeat the last "
            "as for skipped ones, or ignore them. auto takes them as lost in a stream of steady "
            "rate; in H.263, only if it is damaged too."
        ),
    ] = Gaps.AUTO,
    report: Annotated[
        Path | None,
        typer.Option(metavar="OUT.csv", help="List each picture's concealed macroblocks."),
    ] = None,
) -> None:
    """Decode a stream of any codec, concealing what is missing. --set takes decoder keys."""
    from codec.base.arrays import Bytes
    from codec.registry import CODECS, STREAM_CODECS
    from codec.user_stream.reading import codec_name
    from codec.video.y4m import write_y4m

    check_output(output, (".y4m",), source)
    if report:
        check_output(report, (".csv",), source)
    codec = codec_name(source, STREAM_CODECS)
    # A codec that has no encoder is no value of `encoder.codec`.
    named = codec if codec in CODECS else "copy"
    settings = settings_for(assignments, "decoder", codec=named).decoder
    if not settings.propagation:
        raise typer.BadParameter(
            "decoder.propagation: false needs the undamaged stream: run a sweep."
        )
    if settings.concealment.freezes and not settings.has_default_concealment:
        raise typer.BadParameter("decoder.concealment: freeze acts on packets: run a sweep.")
    video = (_decoded_h263 if codec == "h263" else _decoded_by_library)(source, settings, gaps)
    concealed: list[list[int]] = []

    def pictures() -> Iterator[Bytes]:
        for shown in video.pictures:
            concealed.append(shown.concealed.tolist())
            yield shown.pixels

    with whole_file(output) as file:
        write_y4m(file, video.size, video.frame_rate, pictures())
    if report:
        _write_report(report, concealed)
    counts = [len(numbers) for numbers in concealed if numbers]
    whole = counts.count(video.size.macroblocks.area)
    where = f" by {video.concealment} in {counted(len(counts), 'picture')} ({whole:,} wholly)"
    print(
        f"{counted(len(concealed), 'picture')} of {video.size}, "
        f"{counted(sum(counts), 'macroblock')} concealed{where if counts else ''}"
    )


class _Video(NamedTuple):
    size: "Size"
    frame_rate: "Fraction"
    pictures: Iterator["DisplayedPicture"]
    concealment: str


def _decoded_h263(source: Path, settings: "DecoderSettings", gaps: Gaps) -> _Video:
    from codec.h263.decoder.plain import decode_plainly
    from codec.h263.decoder.stream_file import read_stream

    stream = _with_gaps(read_stream(source), gaps)
    pictures = decode_plainly(stream.pictures, stream.format, settings)
    return _Video(stream.format.size, stream.frame_rate, pictures, settings.concealment.kind)


def _decoded_by_library(source: Path, settings: "DecoderSettings", gaps: Gaps) -> _Video:
    from codec.registry import STREAM_CODECS
    from codec.user_stream.damaged import DamagedFile

    file = DamagedFile(source, STREAM_CODECS, settings)
    if file.unreadable_slices:
        say(f"Note: the headers of {counted(file.unreadable_slices, 'segment')} cannot be read.")
    pictures = file.decode(conceals_missing=gaps in (Gaps.AUTO, Gaps.LOST))
    if gaps is Gaps.SKIPPED:
        pictures = file.with_repeats(pictures)
    return _Video(file.size, file.frame_rate, pictures, file.settings.concealment.kind)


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

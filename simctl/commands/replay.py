from pathlib import Path
from typing import Annotated

import typer

from simctl.commands.arguments import Results
from simctl.commands.output import check_output, whole_file
from simctl.terminal.messages import EXIT_FAILED, say

_SAME_DECIBELS = 1e-9


def replay(
    folder: Results,
    point: Annotated[str, typer.Option(metavar="ID", help="A point's id, or its first letters.")],
    trial: Annotated[int, typer.Option(metavar="K", min=0, help="The trial's number, from 0.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.y4m")],
    stream: Annotated[
        Path | None, typer.Option(metavar="OUT.263", help="Write the bytes that arrived, too.")
    ] = None,
) -> None:
    """Write the video that one trial's viewer saw, and check it against the trial's row."""
    from codec.quality import LumaMeter
    from codec.video.y4m import write_y4m
    from jobs.location import Location
    from jobs.replay import replay as find_trial

    found = find_trial(Location.of(folder), point, trial)
    check_output(output, (".y4m",), *found.inputs)
    if stream:
        check_output(stream, (".263", ".h263"), *found.inputs)
        with whole_file(stream) as file:
            file.write(b"".join(filter(None, found.received)))
    meter = LumaMeter(found.source)
    with whole_file(output) as file:
        write_y4m(file, found.source.size, found.source.rate, map(meter, found.pictures()))
    say(f"Wrote {output}: psnr_y {meter.mean_psnr:.4f} dB.")
    if found.stored_psnr_y is None:
        say("Note: the folder has no row for this trial.")
    elif abs(found.stored_psnr_y - meter.mean_psnr) > _SAME_DECIBELS:
        say(f"Error: the trial's row says {found.stored_psnr_y:.4f} dB, so this is not its video.")
        raise typer.Exit(EXIT_FAILED)

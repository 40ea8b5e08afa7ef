"""`simctl replay` writes what one trial's viewer saw, for one point or several side by side."""

from pathlib import Path
from typing import Annotated

import typer

from simctl.commands.arguments import Results, TrustPlugins
from simctl.files import check_output, whole_file
from simctl.terminal.messages import EXIT_FAILED, say
from simctl.terminal.tables import printable


def replay(
    folder: Results,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT.y4m", help="Or OUT.mp4, beside the source."),
    ],
    point: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="A point's id, or its first letters. Give several to see them side by side.",
        ),
    ] = None,
    side_by_side: Annotated[
        bool,
        typer.Option(
            "--side-by-side",
            help="Show every scheme in that point's condition: as OUT.mp4, or as time lines in "
            "OUT.pdf or OUT.png.",
        ),
    ] = False,
    trial: Annotated[
        int | None, typer.Option(metavar="K", min=0, help="The trial's number, from 0.")
    ] = None,
    worst: Annotated[bool, typer.Option("--worst", help="The trial of lowest psnr_y.")] = False,
    median: Annotated[bool, typer.Option("--median", help="The trial in the middle.")] = False,
    mark: Annotated[bool, typer.Option("--mark", help="Outline what was concealed.")] = False,
    scored: Annotated[
        bool,
        typer.Option(
            "--scored",
            help="Under playout: wait, write the pictures that were scored, not the stalls.",
        ),
    ] = False,
    stream: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the bytes that arrived, too: as .263, .264, .265 or .ivf."
        ),
    ] = None,
    trust_plugins: TrustPlugins = False,
) -> None:
    """Write the video that one trial's viewer saw, and check it against the trial's row."""
    from codec.streams import as_file, codec_of
    from jobs.analysis.replay import Choice
    from jobs.analysis.replay import replay as find_trial
    from jobs.base.location import Location
    from simctl.viewing import write_video

    if (trial is not None) + worst + median != 1:
        raise typer.BadParameter("Give one of --trial K, --worst and --median.")
    choice: Choice = trial if trial is not None else "worst" if worst else "median"
    points = point or []
    if side_by_side or len(points) > 1:
        if scored or stream:
            raise typer.BadParameter("--scored and --stream are for one point, not side by side.")
        from jobs.analysis.comparison.overview import Overview
        from simctl.side_by_side.points import write_side_by_side

        overview = Overview.of(Location.of(folder))
        shown = write_side_by_side(overview, output, points, choice, trust_plugins, mark)
        labels = printable("; ".join(each.label for each in shown))
        say(f"Wrote {output}: trial {shown[0].replay.trial} of {labels}.")
        return
    found = find_trial(Location.of(folder), next(iter(points), None), choice, trust_plugins)
    if stream:
        arrived = found.stream()
        check_output(stream, codec_of(arrived).suffixes, *found.inputs)
        data = as_file(arrived)
    psnr_y = write_video(found, output, mark, scored)
    if stream:
        with whole_file(stream) as file:
            file.write(data)
    say(f"Wrote {output}: trial {found.trial}, psnr_y {psnr_y:.4f} dB.")
    if found.hides_stalls and not scored:
        say("Note: it has the stalls as they were seen. psnr_y is that of --scored.")
    if found.stored_psnr_y is None:
        say("Note: the folder has no row for this trial.")
    elif found.differs(psnr_y):
        say(f"Error: the trial's row says {found.stored_psnr_y:.4f} dB, so this is not its video.")
        raise typer.Exit(EXIT_FAILED)

"""`simctl motion` compares motion estimators."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simctl.commands.arguments import Assignments, settings_for
from simctl.files import check_output, whole_file
from simctl.tables import Row, Table
from simctl.terminal.messages import say
from simctl.terminal.tables import OutputFormat, data_text, laid_out

if TYPE_CHECKING:
    from codec.motion.estimators.base import Estimator
    from codec.motion.estimators.comparison import Comparison, Conditions

_SHOWN = {
    "psnr_y": ".2f",
    "positions": ",.0f",
    "true_minima": ".2%",
    "vector_bits": ",.0f",
    "milliseconds": ".3f",
}


def motion(
    source: Annotated[
        str, typer.Argument(metavar="CLIP", help="A video file, or a built-in clip.")
    ],
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="NAME", help="An estimator, or several; by default all."),
    ] = None,
    block: Annotated[int, typer.Option(help="The side of a block: 8, 16 or 32.")] = 16,
    reach: Annotated[int, typer.Option("--range", help="The farthest displacement.")] = 15,
    criterion: Annotated[str, typer.Option(help="sad, ssd or correlation.")] = "sad",
    half_pel: Annotated[bool, typer.Option("--half-pel", help="Refine to half a pixel.")] = False,
    unrestricted: Annotated[
        bool, typer.Option("--unrestricted", help="Let vectors leave the picture.")
    ] = False,
    overlapped: Annotated[
        bool, typer.Option("--overlapped", help="Blend neighbouring blocks' predictions.")
    ] = False,
    references: Annotated[int, typer.Option(help="How many earlier pictures to search.")] = 1,
    assignments: Assignments = None,
    form: Annotated[OutputFormat, typer.Option("--format")] = OutputFormat.TABLE,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.parquet", help="Save the table.")
    ] = None,
    draw: Annotated[
        Path | None, typer.Option(metavar="OUT.png", help="Draw each estimator's field.")
    ] = None,
    picture: Annotated[
        int | None, typer.Option(min=1, help="The picture to draw; by default the last.")
    ] = None,
) -> None:
    """Compare motion estimators on a clip's original pictures. --set takes source keys."""
    from codec.h263.syntax.vector_bits import count_vector_bits
    from codec.motion.estimators.comparison import Comparison
    from codec.video.source import load_clip
    from jobs.planning.inputs import Inputs

    conditions = _conditions(
        block=block,
        range=reach,
        criterion=criterion.lower(),
        half_pel=half_pel,
        unrestricted=unrestricted,
        overlapped=overlapped,
        references=references,
    )
    estimators = _estimators(methods, conditions)
    settings = settings_for(assignments, "source")
    file = Inputs(str(Path.cwd())).locate(source)
    for path, suffixes in ((output, (".parquet",)), (draw, (".png", ".pdf", ".svg"))):
        if path:
            check_output(path, suffixes, file)
    clip = load_clip(file, settings.source)
    comparison = Comparison(clip, conditions, count_vector_bits)
    last = len(clip.pictures) - 1
    if picture and (picture > last or not draw):
        raise typer.BadParameter(f"--picture needs --draw, and a number from 1 to {last}.")
    rows = [{"method": name, **comparison.measure(e)._asdict()} for name, e in estimators.items()]
    _print(rows, form)
    if output:
        _save([row | conditions.model_dump() for row in rows], output)
    if draw:
        _draw(comparison, estimators, picture or last, draw)


def _conditions(**given: Any) -> "Conditions":
    from pydantic import ValidationError

    from codec.motion.estimators.comparison import Conditions

    try:
        return Conditions(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        reason = fault["msg"].replace("Input should", "it must")
        raise typer.BadParameter(
            f"--{fault['loc'][0]} cannot be {fault['input']}: {reason}."
        ) from None


def _estimators(methods: list[str] | None, conditions: "Conditions") -> dict[str, "Estimator"]:
    """Returns the chosen estimators.

    An option that none of them uses is refused, and one that only some use gets a notice.
    """
    from codec.motion.estimators import ESTIMATORS
    from jobs.sweep.validation import suggestion

    names = [name.strip() for given in methods or ESTIMATORS for name in given.split(",")]
    for name in names:
        if name not in ESTIMATORS:
            raise typer.BadParameter(
                f"There is no estimator {name}.{suggestion(name, ESTIMATORS)} "
                f"The choices are {', '.join(ESTIMATORS)}."
            )
    chosen = {name: ESTIMATORS[name] for name in names}
    for option in conditions.model_dump(exclude_defaults=True):
        if ignoring := [
            name for name, estimator in chosen.items() if option in estimator.ignored_options
        ]:
            remark = f"--{option} has no effect on {', '.join(ignoring)}."
            if len(ignoring) == len(chosen):
                raise typer.BadParameter(remark)
            say(f"Note: {remark}")
    return chosen


def _print(rows: list[Row], form: OutputFormat) -> None:
    if form.is_data:
        print(data_text(form, list(rows[0]), rows))
    else:
        lines = [
            [
                row["method"],
                *("-" if row[k] is None else f"{row[k]:{f}}" for k, f in _SHOWN.items()),
            ]
            for row in rows
        ]
        print(laid_out(Table(["method", *_SHOWN], lines, set(range(1, len(_SHOWN) + 1))), form))


def _save(rows: list[Row], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # A measure keeps its type even if no estimator here has it.
    columns = {
        name: pa.array([row[name] for row in rows], pa.float64() if name in _SHOWN else None)
        for name in rows[0]
    }
    with whole_file(path) as file:
        pq.write_table(pa.table(columns), file)


def _draw(
    comparison: "Comparison", estimators: dict[str, "Estimator"], picture: int, path: Path
) -> None:
    from itertools import islice

    from simctl.plots.motion_fields import draw_fields

    fields = {
        name: next(islice(comparison.fields(estimator), picture - 1, None))
        for name, estimator in estimators.items()
    }
    with whole_file(path) as file:
        figure = draw_fields(comparison.planes[picture], fields)
        figure.savefig(file, format=path.suffix[1:].lower() or "png")

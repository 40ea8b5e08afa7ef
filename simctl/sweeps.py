"""Makes the plan of the sweep that a user names: a file, a built-in study or a dictionary."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from jobs.base.errors import SweepError
from jobs.planning.plan import Plan, make_plan
from jobs.sweep.document import assign, change, document_from, read_document
from jobs.sweep.expansion import expand
from jobs.sweep.text import as_parsed
from jobs.sweep.validation import suggestion
from simctl.studies import STUDIES


def plan_for(
    sweep: str | Mapping[str, Any],
    assignments: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Plan:
    """Validates the sweep, reads its inputs, and returns its plan.

    `assignments` are the KEY=VALUE texts of `--set`, and `overrides` do the same with Python
    values.
    """
    if isinstance(sweep, Mapping):
        document = document_from(as_parsed(sweep), "sweep", Path.cwd())
    elif Path(sweep).is_file():
        document = read_document(Path(sweep))
    elif sweep in STUDIES:
        document = replace(read_document(STUDIES[sweep]), folder=str(Path.cwd()))
    else:
        files = [str(file) for file in Path(sweep).parent.glob("*.y*ml")]
        raise SweepError(
            f"{sweep} is neither a file nor a study.{suggestion(sweep, [*files, *STUDIES])} "
            "`simctl studies` lists the studies."
        )
    assign(document, assignments or ())
    for key, value in as_parsed(overrides or {}).items():
        change(document, key, value)
    return make_plan(expand(document))

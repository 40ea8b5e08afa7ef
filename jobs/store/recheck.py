"""Compares stored rows with those of the same trials run again."""

from collections import defaultdict

import numpy as np

from jobs.store.coverage import Coverage, covered_rows
from jobs.store.parts import Parts, read_part, rows_by_point
from jobs.trials.rows import Columns

# The last digit of a logarithm differs between processors.
_TOLERANCE = 1e-9


def stored_rows(parts: Parts, sample: Coverage) -> dict[str, Columns]:
    """Returns the measurements of the `sample` by point id, sorted by trial and picture."""
    pieces: dict[str, list[Columns]] = defaultdict(list)
    for file in parts.files():
        table = covered_rows(read_part(file), sample)
        measured = table.column_names[table.column_names.index("trial") :]
        columns = {name: table[name].to_numpy() for name in measured}
        for point, rows in rows_by_point(table):
            pieces[point].append({name: values[rows] for name, values in columns.items()})
    found = {}
    for point, point_pieces in pieces.items():
        names = [name for name in point_pieces[0] if all(name in piece for piece in point_pieces)]
        columns = {name: np.concatenate([piece[name] for piece in point_pieces]) for name in names}
        order = np.lexsort([columns.get("picture", columns["trial"]), columns["trial"]])
        found[point] = {name: values[order] for name, values in columns.items()}
    return found


def first_difference(stored: Columns, fresh: Columns) -> str | None:
    """Describes the first difference between stored and fresh rows, or returns None.

    Only the trials and the columns that both have are compared.
    """
    if not stored or not fresh:
        return None
    in_stored = np.isin(stored["trial"], fresh["trial"])
    in_fresh = np.isin(fresh["trial"], stored["trial"])
    trials = stored["trial"][in_stored]
    if len(trials) != np.count_nonzero(in_fresh):
        return "it has another number of rows"
    for name in (name for name in stored if name in fresh):
        was = stored[name][in_stored]
        # A fresh column may be a single value that holds for every row.
        now = np.broadcast_to(fresh[name], in_fresh.shape)[in_fresh]
        same = np.isclose(now, was, rtol=0, atol=_TOLERANCE, equal_nan=True)
        if not same.all():
            row = np.flatnonzero(~same)[0]
            return f"in trial {trials[row]}, {name} was {was[row]:.10g} and is {now[row]:.10g}"
    return None

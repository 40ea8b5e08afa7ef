"""Formats the summary and the comparison as tables of text.

`summary` and `comparison` choose the `columns`. `fitting` lays those out for a terminal, and the
functions whose names end in `_table` for a page, where headings are words and width is free.
"""

from jobs.analysis.written import label
from simctl.tables.columns import Row, Table
from simctl.tables.comparison import (
    calls_table,
    comparison_table,
    curve_table,
    curves_in,
    rows_by_metric,
)
from simctl.tables.summary import summary_table

__all__ = [
    "Row",
    "Table",
    "calls_table",
    "comparison_table",
    "curve_table",
    "curves_in",
    "label",
    "rows_by_metric",
    "summary_table",
]

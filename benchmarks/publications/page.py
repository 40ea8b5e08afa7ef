"""Writes claims, tables and plots into the manual.

A page marks the place of each table with a pair of comments, `<!-- NAME -->` and `<!-- end -->`.
All that lies between them is replaced, and the text around them is left as it is.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from publications.claims import Measured, Published, number, verdict
from simctl.plots.style import Plot

Cell = str | float | Measured


class Page:
    """One publication's findings, which go on its own page and into the scorecard."""

    def __init__(self, name: str, docs: Path) -> None:
        self._name = name
        self._docs = docs
        self._tables: dict[str, list[Sequence[Cell]]] = {}

    def claim(
        self,
        table: str,
        text: str,
        published: Published,
        ours: Measured | float,
        why: str = "",
        main: bool = False,
        digits: int = 2,
    ) -> None:
        """Adds a claim to a table, and a `main` one to the scorecard too.

        `why` is the title of the section that gives the measured reason, should the claim not hold.
        """
        ours = ours if isinstance(ours, Measured) else Measured(ours)
        outcome = verdict(published, ours)
        places = {f"{self._name} {table}": ""}
        if main:
            places[f"{self._name} scorecard"] = f"reproduction/{self._name}.md"
        for name, file in places.items():
            anchor = re.sub(r"[^\w -]", "", why.lower()).replace(" ", "-")
            reason = f"[{why}]({file}#{anchor})" if why else "unexplained"
            reason = {"holds": "", "unclear": "too close to call"}.get(outcome, reason)
            rows = self._tables.setdefault(name, [("claim", "published", "ours", "verdict", "why")])
            shown = outcome if outcome == "holds" else f"**{outcome}**"
            rows.append((text, published.text, ours.text(digits), shown, reason))

    def table(self, name: str, heading: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        self._tables[f"{self._name} {name}"] = [heading, *rows]

    def plot(self, name: str, figure: Plot) -> None:
        file = self._docs / "reproduction" / f"{self._name}-{name}.png"
        figure.savefig(file, dpi=110, metadata={"Software": None}, pil_kwargs={"optimize": True})

    def write(self) -> None:
        """Rewrites each table where it stands. One that has no place yet is printed."""
        files = {file: file.read_text("utf-8") for file in sorted(self._docs.rglob("*.md"))}
        for name, rows in self._tables.items():
            start, table = f"<!-- {name} -->\n", _markdown(rows)
            file = next((file for file, text in files.items() if start in text), None)
            if not file:
                print(f"No page has a place for this table:\n{start}{table}")
                continue
            before, _, rest = files[file].partition(start)
            files[file] = f"{before}{start}\n{table}\n{rest[rest.index('<!-- end -->') :]}"
            file.write_text(files[file], "utf-8")


def _markdown(rows: Sequence[Sequence[Cell]]) -> str:
    heading, *lines = ("| " + " | ".join(map(_text, row)) + " |\n" for row in rows)
    return "".join([heading, "|---" * len(rows[0]) + "|\n", *lines])


def _text(cell: Cell) -> str:
    if isinstance(cell, Measured):
        return cell.text()
    return cell if isinstance(cell, str) else number(cell)

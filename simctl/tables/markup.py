"""Writes a table as Markdown or LaTeX, in which a user's text stays text."""

import re
import unicodedata

from simctl.tables.columns import Table, printable

_MARKDOWN_SYNTAX = re.compile(r"[\\`*_\[\]<>|&~$]")
_LATEX = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # After the end of a row, LaTeX would take a bracket or a star for an option.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "-": "-{}",
    "±": r"$\pm$\,",
    "\N{MINUS SIGN}": "$-$",
    "λ": r"$\lambda$",
    "κ": r"$\kappa$",
}
# The accents that pdfLaTeX sets in its default font encoding.
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"
_NEGATIVE = re.compile(r"(?<![^ ])-(?=\d)")


def markdown(table: Table) -> str:
    """Returns a table in GitHub's dialect, and a paragraph of its notes."""
    header, *rows = ([_markdown(cell) for cell in row] for row in (table.header, *table.rows))
    rule = ["---:" if at in table.right else ":---" for at in range(len(header))]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    return "\n".join([*lines, "", _markdown(" ".join(table.notes))]).rstrip()


def latex(table: Table) -> str:
    """Returns a floating table for the package booktabs, with its notes as the caption."""
    columns = "".join("r" if at in table.right else "l" for at in range(len(table.header)))
    # Units go in a row of their own, which keeps the columns narrow.
    words, _, units = zip(*(heading.partition(" (") for heading in table.header), strict=True)
    header = [words, [unit and f"({unit}" for unit in units]][: 1 + any(units)]
    head, body = (
        [f"  {' & '.join(map(_latex, row))} \\\\" for row in rows] for rows in (header, table.rows)
    )
    lines = [
        r"% This needs \usepackage{booktabs}.",
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{_latex(' '.join(table.notes))}}}\medskip",
        rf"\begin{{tabular}}{{{columns}}}",
        *(r"\toprule", *head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines)


def _typeset(text: str) -> str:
    """Returns the text without the padding that aligns it in a terminal, and with minus signs."""
    return _NEGATIVE.sub("\N{MINUS SIGN}", " ".join(printable(text).split()))


def _markdown(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", _typeset(text))


def _latex(text: str) -> str:
    """Returns the text escaped. A letter that pdfLaTeX lacks is given as its code point."""

    def escaped(char: str) -> str:
        is_known = unicodedata.normalize("NFD", char).rstrip(_ACCENTS).isascii() or char in "ßøØæÆ"
        return _LATEX.get(char) or (char if is_known else f"{{[U+{ord(char):04X}]}}")

    text = "".join(map(escaped, unicodedata.normalize("NFC", _typeset(text))))
    # Only a hyphen before another needs the braces, which keep the two from becoming a dash.
    return re.sub(r"-\{\}(?!-)", "-", text)

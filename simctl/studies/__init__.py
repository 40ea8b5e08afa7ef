"""The sweeps that ship with the package. The first line of each is a comment that describes it."""

from pathlib import Path

STUDIES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yaml"))}


def description(study: str) -> str:
    return STUDIES[study].read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")

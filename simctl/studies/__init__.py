"""The sweeps that ship with the package.

Each begins with a comment that describes it, and one from `benchmarks/study_times.py`.
"""

from pathlib import Path

STUDIES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yaml"))}
TIME_COMMENT = "# Time on two cores: "


def description(study: str) -> str:
    return STUDIES[study].read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def stated_time(study: str) -> str:
    """Returns how long the study takes as it is, once the kernels are compiled."""
    text = STUDIES[study].read_text(encoding="utf-8")
    return text.partition(TIME_COMMENT)[2].partition("\n")[0]

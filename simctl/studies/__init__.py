"""The sweeps that ship with the package.

Each begins with a comment that describes it, and one from `benchmarks/study_times.py`.
"""

from pathlib import Path

STUDIES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yaml"))}
_GROUPS = {
    "What is each way to withstand loss worth?": "quickstart codecs-under-loss fec-or-refresh",
    "What repairs a call?": "fec call layers streaming-codes",
    "Which rate should a call send?": "cellular rfc8867",
    "How should a real system be set up?": "srt-latency broadcast game-streaming drone-link",
    "Wiegand, Färber, Stuhlmüller and Girod 2000: long-term memory": (
        "long-term-memory error-model feedback fading-code-rate "
        "wiegand-memory wiegand-fading wiegand-feedback"
    ),
    "Côté 1999: markers, vectors and intra refresh": (
        "sync-markers semi-fixed-vectors intra-refresh internet mobile "
        "cote-markers cote-vectors cote-mobile"
    ),
    "Yang 2012: multiple descriptions": (
        "descriptions-loss descriptions-scalability descriptions-adaptive descriptions-residual "
        "yang-loss yang-subsets yang-tracking yang-maps yang-residual"
    ),
    "Al-Mualla, Canagarajah and Bull 2002: motion and concealment": (
        "motion-search concealment concealment-multi-reference"
    ),
    "Li and Bie: reversed GOBs": "reversed-gob",
}
# The studies by the question that they answer, and then by the publication that they follow.
GROUPS = {title: names.split() for title, names in _GROUPS.items()}
TIME_COMMENT = "# Time on two cores: "


def description(study: str) -> str:
    return STUDIES[study].read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def stated_time(study: str) -> str:
    """Returns how long the study takes as it is, once the kernels are compiled."""
    text = STUDIES[study].read_text(encoding="utf-8")
    return text.partition(TIME_COMMENT)[2].partition("\n")[0]

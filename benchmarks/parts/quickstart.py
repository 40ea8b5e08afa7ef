"""The quickstart's time with empty caches, and again."""

from collections.abc import Iterator

from harness import forget, seconds_of, simctl

from parts import ROUNDS, Row, spread


def rows() -> Iterator[Row]:
    cold, warm = [], []
    for number in range(ROUNDS):
        forget()
        cold.append(seconds_of(simctl, "run", "quickstart", "-o", f"cold-{number}"))
        warm.append(seconds_of(simctl, "run", "quickstart", "-o", f"warm-{number}"))
    yield Row("`simctl run quickstart`, with empty caches", "", spread(cold, "s"))
    yield Row("The same again, into a new folder", "", spread(warm, "s"))

"""What a second worker brings, and what Ray costs on a run of any length."""

from collections.abc import Iterator

from harness import command_seconds

from parts import ROUNDS, Row, spread

TRIALS = 20_000


def rows() -> Iterator[Row]:
    command_seconds(64, 0)  # This compiles and encodes.
    gains, costs = [], []
    for _ in range(ROUNDS):
        fixed = {workers: command_seconds(2, workers) for workers in (0, 1, 2)}
        one, two = (command_seconds(TRIALS, workers) - fixed[workers] for workers in (1, 2))
        gains.append(one / two)
        costs.append(fixed[1] - fixed[0])
    yield Row("H.263 trials on two workers", "one worker", spread(gains, "times as fast", ".2f"))
    yield Row("Starting and stopping Ray", "`--workers 0`", spread(costs, "s more"))

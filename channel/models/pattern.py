"""Replays a recorded pattern of bit errors."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from channel.arrays import Integers
from channel.models.base import BitChannel, ErrorProcess
from channel.models.runs import mean_burst
from channel.traces.options import FlagFormat, TraceOptions

logger = logging.getLogger(__name__)


class Pattern(BitChannel):
    """Replays recorded bit errors. Each trial starts at a random offset, and wraps round."""

    kind: Literal["pattern"] = "pattern"
    path: str = Field(min_length=1, description="a file with one flag for each bit")
    polarity: Literal["one-is-wrong", "zero-is-wrong"] = Field(
        "one-is-wrong", description="which flag marks an error"
    )
    format: FlagFormat = Field("auto", description="how the flags are stored")
    column: int | str | None = Field(None, description="a table's column, by name or from 1")

    def open(self, locate: Callable[[str], Path]) -> ErrorProcess:
        # Workers get the errors ready, and need not load the readers' libraries.
        from channel.traces.reader import read_bit_errors

        file = locate(self.path)
        options = TraceOptions(self.format, self.polarity == "zero-is-wrong", self.column)
        wrong = read_bit_errors(file, options)
        if (share := np.count_nonzero(wrong) / len(wrong)) > 0.5:
            logger.warning(
                "%s flips %.0f %% of bits. If that is wrong, change channel.polarity.",
                file.name,
                100 * share,
            )
        return RecordedErrors(self.path, np.flatnonzero(wrong), len(wrong))


@dataclass(frozen=True, eq=False)
class RecordedErrors:
    """This process replays a pattern of `length` bits, with errors at the positions `wrong`."""

    name: str
    wrong: Integers
    length: int
    unit: ClassVar[str] = "bits"

    def __str__(self) -> str:
        return (
            f"{self.name}: {self.length} bits, error rate {len(self.wrong) / self.length:.3g}, "
            f"mean burst {mean_burst(self.wrong):.2f}"
        )

    def identity(self) -> str:
        return f"pattern {self.length} {hashlib.sha256(self.wrong.data).hexdigest()}"

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        offset = int(random.random() * self.length)
        numbers = np.arange(self._errors_before(offset), self._errors_before(offset + bits))
        rounds, within = np.divmod(numbers, max(len(self.wrong), 1))
        errors: Integers = rounds * self.length + self.wrong[within] - offset
        return errors

    def _errors_before(self, position: int) -> int:
        """Counts the errors before a position in the endlessly repeated pattern."""
        rounds, within = divmod(position, self.length)
        return rounds * len(self.wrong) + int(np.searchsorted(self.wrong, within))

"""Defines FEC over the rows and columns of a matrix of packets."""

from fractions import Fraction
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.fec.base import PacketCode
from channel.fec.coder import CLOSED, SOURCE_ADDED, Coder, CodeRules, add_parity
from channel.jit import network_step

_MOST_PACKETS = 1000


@network_step
def _step(coder: Coder, event: int) -> None:
    state, rules = coder.state[0], coder.rules
    first, end, columns = state.oldest, state.sources, rules.depth
    count = end - first
    last_row = rules.packets - columns
    row_start = end - 1 - (count - 1) % columns
    if event == SOURCE_ADDED:
        if count > last_row:
            add_parity(coder, first + count - 1 - last_row, end, columns)
        if rules.covers_rows and count % columns == 0:
            add_parity(coder, row_start, end, 1)
    elif event == CLOSED:
        for column in range(max(count - last_row, 0), min(count, columns)):
            add_parity(coder, first + column, end, columns)
        if rules.covers_rows and count % columns:
            add_parity(coder, row_start, end, 1)
    if event == CLOSED or count == rules.packets:
        state.oldest = end


class Matrix(PacketCode):
    """Lays packets out row by row, and sends the XOR of each column, and of each row.

    SMPTE 2022-1, and SRT's `fec` filter in its even layout. The columns restore a run of losses as
    long as a row. Each parity packet follows the last packet that it covers, and has 16 more bytes.
    """

    kind: Literal["matrix"] = "matrix"
    columns: int = Field(ge=2, le=500, description="the packets in a row")
    rows: int = Field(ge=2, le=500, description="the packets in a column")
    dimensions: Literal[1, 2] = Field(2, description="1 protects only the columns, and 2 the rows")
    is_ideal: ClassVar[bool] = False
    step = _step

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.columns * self.rows > _MOST_PACKETS:
            raise ValueError(
                f"transport.fec: matrix holds at most {_MOST_PACKETS:,} packets, not "
                f"{self.columns} columns by {self.rows} rows"
            )
        return self

    @property
    def parity_header_bytes(self) -> int:
        return 16

    @property
    def share(self) -> Fraction:
        return Fraction(1, self.rows) + Fraction(self.dimensions - 1, self.columns)

    def rules(self, depth: int) -> CodeRules:
        packets = self.columns * self.rows
        rules = super().rules(depth)._replace(packets=packets, depth=self.columns)
        has_rows = self.dimensions == 2
        return rules._replace(covers_rows=has_rows, most_parity=2, most_unknowns=packets)

"""What the sender knows of the receiver, from its reports alone."""

from collections import deque
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags
from codec.h263.decoder.decoder import Decoder
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.resilience.decoder_settings import DecoderSettings


class Report(NamedTuple):
    """On one picture that was not skipped. The default is that all went well."""

    harmed: bool = False
    # If it was harmed: which macroblocks were decoded, and with what lag, if the header was lost.
    arrived: Flags | None = None
    lag: int = 0


class ReceiverModel:
    """With `concealing` settings, it keeps a replica of the receiver's decoder."""

    def __init__(self, form: Format, concealing: DecoderSettings | None) -> None:
        self._replicas = [Decoder(form, concealing) for _ in range(2)] if concealing else []
        self._unreported: deque[ParsedPicture] = deque()
        # Whether a loss is known of which the encoder's references know nothing.
        self.out_of_step = False

    @property
    def unreported(self) -> int:
        return len(self._unreported)

    @property
    def replica(self) -> Decoder:
        """The receiver's decoder, as it was after the last picture reported."""
        return self._replicas[0]

    @property
    def intra_on_its_way(self) -> bool:
        return any(picture.syntax.intra for picture in self._unreported)

    def note_sent(self, picture: ParsedPicture) -> None:
        self._unreported.append(picture)

    def hear(self, report: Report) -> None:
        """Reports come in the order of their pictures."""
        picture = self._unreported.popleft()
        # An intra picture that arrives whole puts all right.
        self.out_of_step = report.harmed or (self.out_of_step and not picture.syntax.intra)
        if self._replicas and report.arrived is not None:
            self.replica.decode(picture.lagging(report.lag), report.arrived[np.newaxis])
        elif self._replicas:
            self.replica.decode(picture)

    def expected(self) -> Decoder:
        """The receiver's decoder as it will be, if all that is unreported arrives."""
        decoder = self._replicas[1]
        decoder.become(self.replica)
        for picture in self._unreported:
            decoder.decode(picture)
        return decoder

from typing import Literal

from codec.h263.encoder.encoder import Encoder, Orders
from codec.resilience.feedback.base import Reporting
from codec.resilience.feedback.knowledge import Knowledge


class Keyframe(Reporting):
    """Answers a loss with an intra picture, unless one has been sent since.

    Côté 1999, 3.3.1; Al-Mualla, Canagarajah and Bull 2002, 9.8.
    """

    kind: Literal["keyframe"] = "keyframe"

    def orders(self, known: Knowledge, encoder: Encoder) -> Orders:
        return Orders(intra=known.out_of_step and not known.intra_on_its_way)

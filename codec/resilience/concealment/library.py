"""Implements `decoder.concealment: library`, which leaves concealment to a library's decoder."""

from collections.abc import Collection
from typing import ClassVar, Literal

from codec.base.features import NEEDS_ANOTHER_CODEC, Capability, Condition, Needs
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment


class LibraryConcealment(Concealment):
    """Keeps decoding, with the library decoder's own concealment, or with none if it has none."""

    kind: Literal["library"] = "library"
    needs: ClassVar[Needs] = {Capability.OWN_CONCEALMENT: NEEDS_ANOTHER_CODEC}
    rules_out: ClassVar[Collection[str]] = (Condition.RECOMBINED_IN_LOOP,)
    is_in_loop: ClassVar[bool] = False

    def conceal(self, receivers: Receivers) -> None:
        raise ValueError("only a library's decoder has a concealment of its own")

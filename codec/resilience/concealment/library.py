from typing import ClassVar, Literal

from codec.base.features import (
    NEEDS_ANOTHER_CODEC,
    Capability,
    Needs,
)
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment


class LibraryConcealment(Concealment):
    """Decodes on, with whatever the library's decoder does: the default but for H.263."""

    kind: Literal["library"] = "library"
    needs: ClassVar[Needs] = {Capability.OWN_CONCEALMENT: NEEDS_ANOTHER_CODEC}

    def conceal(self, receivers: Receivers) -> None:
        raise ValueError("only a library's decoder has a concealment of its own")

from typing import Literal

from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment


class LibraryConcealment(Concealment):
    """Decodes on, with whatever the library's decoder does: the default but for H.263."""

    kind: Literal["library"] = "library"

    def conceal(self, receivers: Receivers) -> None:
        raise ValueError("only a library's decoder has a concealment of its own")

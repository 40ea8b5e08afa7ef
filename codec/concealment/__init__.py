"""What to show in place of a lost macroblock: `decoder.concealment`."""

from codec.concealment.base import Concealment
from codec.concealment.copy import Copy
from codec.concealment.grey import Grey
from codec.concealment.median import Median

CONCEALMENTS: dict[str, type[Concealment]] = {"median": Median, "copy": Copy, "none": Grey}

from typing import Literal

from codec.resilience.slicing.base import Slicing


class NoSlices(Slicing):
    """No GOB headers: a picture is one segment."""

    kind: Literal["none"] = "none"

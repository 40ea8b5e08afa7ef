from typing import Literal

from codec.resilience.slicing.base import Sync


class PictureOnly(Sync):
    """No GOB headers: a picture is one segment."""

    kind: Literal["none"] = "none"

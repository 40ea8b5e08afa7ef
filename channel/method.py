"""The base of the methods in this package."""

from pydantic import BaseModel


class Method(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """A method is its options: checked on construction, and hashable."""

    kind: str

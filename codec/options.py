"""The base of every validated group of options."""

from pydantic import BaseModel


class Options(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """Checked on construction, and hashable."""

"""The base of every validated group of options."""

from typing import Any

from pydantic import BaseModel


class Options(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """Checked on construction, and hashable."""


class OpenOptions(BaseModel, frozen=True, extra="allow", allow_inf_nan=False):
    """Takes any other option too, for someone else to judge."""

    @property
    def given(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

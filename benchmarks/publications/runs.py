"""Runs the shipped studies on the standard clips, and reads paired differences from their rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from harness import Clips

import simctl
from jobs.trials.recipe import content_hash
from publications.claims import Measured


@dataclass(frozen=True)
class Runner:
    clips: Clips
    results: Path

    def run(self, study: str, clip: str, changes: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Returns the rows of a study's trials. `changes` are as for `--set`."""
        overrides = {"source.path": self.clips.path(clip), **(changes or {})}
        # With more trials, the same folder is continued.
        identity = [item for item in overrides.items() if item[0] != "trials"]
        folder = self.results / f"{study}-{clip}-{content_hash(identity)[:8]}"
        return simctl.run(study, folder, overrides=overrides, report=False, progress=False).trials


def select(rows: pd.DataFrame, scheme: str | None = None, **values: Any) -> pd.DataFrame:
    """Returns the rows of a scheme that have these values in their columns."""
    for column, value in (values | ({"scheme": scheme} if scheme else {})).items():
        rows = rows[rows[column] == value]
    assert len(rows), f"no rows of {scheme} have {values}"
    return rows


def psnr(rows: pd.DataFrame, scheme: str | None = None, **values: Any) -> pd.Series:
    """Returns one point's PSNR by trial, so that two of them subtract pair by pair."""
    return select(rows, scheme, **values).set_index("trial", verify_integrity=True).psnr_y


def gain(rows: pd.DataFrame, scheme: str, anchor: str, **values: Any) -> Measured:
    """Returns one scheme's gain in PSNR over another, at the points with these values."""
    return Measured.of(psnr(rows, scheme, **values) - psnr(rows, anchor, **values))

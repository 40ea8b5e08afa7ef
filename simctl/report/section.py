"""Defines a section of the report."""

from dataclasses import dataclass, field
from typing import NamedTuple

from simctl.plots.style import Captioned
from simctl.report.findings import Finding
from simctl.report.scoreboard import Scoreboard
from simctl.report.shares import Chart
from simctl.tables import Table


class Video(NamedTuple):
    """An MP4 file with its caption."""

    mp4: bytes
    # A JPEG file, which is shown until the video plays.
    poster: bytes
    caption: str
    # What writes the whole video.
    command: str


@dataclass
class Section:
    """One part of the page. Without a title, it continues the one before."""

    title: str
    notes: list[str] = field(default_factory=list)
    figures: list[Captioned] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    # These and the legend stand below the figures and tables that they are about.
    warnings: list[str] = field(default_factory=list)
    legend: list[str] = field(default_factory=list)
    video: Video | None = None
    headline: str = ""
    findings: list[Finding] = field(default_factory=list)
    scoreboard: Scoreboard | None = None
    charts: list[Chart] = field(default_factory=list)
    # Whether the reader has to open it.
    is_folded: bool = False

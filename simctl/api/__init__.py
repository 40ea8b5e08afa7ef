"""The Python interface, whose names are imported from `simctl`.

Begin at `running.py`, which has `run`, and then `results.py`, which has `load` and `Results`.
"""

from simctl.api.errors import Error
from simctl.api.results import Results, load
from simctl.api.running import run
from simctl.api.video import Video

__all__ = ["Error", "Results", "Video", "load", "run"]

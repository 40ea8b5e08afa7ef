"""The report: one HTML file that tells what a result folder holds.

Begin at `contents.py`, which chooses the sections. `opening.py` makes the answer, `trial.py`
replays the trial that is shown, and `page.py` renders it all.
"""

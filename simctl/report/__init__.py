"""The report: one HTML file that tells what a result folder holds.

Begin at `contents.py`, which chooses the sections. `page.py` renders them, and `examples.py`
replays the trials whose pictures are shown.
"""

"""The figures of the report and of `Results.plot`, in matplotlib.

Begin at `curves.py`, which plots quality against a swept key. `style.py` and `units.py` serve them
all.
"""

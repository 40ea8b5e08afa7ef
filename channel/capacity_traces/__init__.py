"""Reads recorded links, for `network.capacity.path`. Begin at `reader.py`.

`table.py` finds what a table's columns mean, with `units.py` and `clock.py`. `trace.py` is the
result.
"""

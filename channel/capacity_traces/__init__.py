"""Reads recorded link capacity, for `network.capacity.path`.

Begin at `reader.py`, which tells the formats apart, and reads Mahimahi's and OpenNetLab's.
`table.py` reads columns of time and rate, whose units `units.py` finds in their names.
"""

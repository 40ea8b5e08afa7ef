"""Wraps a user's Python class as a codec.

Read `options.py` first. `ends.py` calls the class, `stream.py` gives its decoder to the trials, and
`checks.py` makes sure that each end works from only what it is given. `real_time.py` is the encoder
under congestion control.
"""

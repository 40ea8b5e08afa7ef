"""Turns a sweep file into result rows and statistics.

A sweep lists the settings to simulate. Each combination of settings is a point, and a trial sends
the point's clip through one random realisation of its channel. Read `run.py` first.

- `sweep` reads and validates the sweep file, and expands it into the settings of each point.
- `planning` loads the inputs, and gives each point its id.
- `trials` runs trials: it encodes, transmits, decodes and scores.
- `execution` schedules the work, and `cluster` runs it on Ray.
- `store` writes and reads the result folder.
- `statistics` computes confidence intervals, and `analysis` summarises and compares results.
- `plugins` runs a user's own channel or concealment, and `base` holds shared utilities.
"""

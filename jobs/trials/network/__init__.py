"""Runs trials as calls in simulated time, for the points that have a `network`.

Read `pipeline.py` first. `channel/network` moves the packets, and this package brings the video:

- `link.py` turns a point's settings into that network's routes, with `clock.py` and `repair.py`.
- `senders.py` gives each call its pictures: those of the encoding, of a branch after a requested
  key picture, or of an encoder that reads reports.
- `branches.py` makes and keeps those branches, and `branch_scores.py` scores their pictures.
- `playout.py` says what the receiver had and showed, and `figures.py` makes the columns of that.
"""

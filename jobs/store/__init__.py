"""The result folder of a sweep.

A result folder holds `manifest.json` (the points, and the software that ran them), `trials/` (a row
for each trial), `pictures/` (a row for each picture, if asked for) and `streams/`.

- `folder` opens a result folder for a run. Begin there.
- `manifest`, `parts` and `streams` read and write the folder's files, and `lock` guards them.
- `writer` stores rows during a run. `samples` and `ordered` read them back.
- `coverage` finds which trials are stored, and `extension` whether a sweep may add to them.
- `description` makes a manifest of points, and `restoring` rebuilds them from it.
- `recheck` compares stored rows with fresh ones.
"""

"""Runs sweeps on Ray, on one machine or on a cluster. No other package imports Ray.

Read `pool.py` first: it runs encodings and trials on the actors that `actors.py` manages.

- `connection.py` starts a local Ray or joins a cluster, using `environment.py` and `janitor.py`.
- `parcel.py` brings clips to the workers.
- `client.py` submits a job to a remote cluster, and `request.py` packs the sweep and its inputs.
- `bundle.py` builds the wheel that the cluster's nodes install.
"""

"""Carries packets between the two ends of a call.

`path.py` is the way forwards, and `transmissions.py` defines what travels on it. It begins with
`bottleneck.py`, which serves the call and the flows of `competing.py` at the rate of `capacity.py`.
Some of those flows are `tcp.py`, and the queue may drop by `codel.py`. `loss_curve.py` has the
losses that depend on the time. `return_path.py` is the way back. `rules.py` has the parameters.
"""

"""Holds the sending end of a call. It knows what it has sent, and the feedback that came back.

`state.py` defines all that it remembers. `capture.py` takes each picture's packets, `parity.py`
protects them, and `pacer.py` sends them. `feedback.py` acts on NACKs, key requests and reports, and
`history.py` says which packets can still be resent.

Under congestion control, `steered.py` runs the pacer by `steering.py`, which holds the controller
and adds padding and the probes of `prober.py`. `allocation.py` leaves the encoder its share.
"""

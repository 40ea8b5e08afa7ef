"""Holds the sending end of a call. It knows what it has sent, and the feedback that came back.

`state.py` defines all that it remembers. `pacer.py` sends packets, and `feedback.py` acts on NACKs,
key requests and reports.
"""

"""Holds the receiving end of a call. It knows the packets that have arrived, and the time.

`state.py` defines all that it remembers. Each packet comes to `arrivals.py`, which restores others
by FEC and finds the decodable pictures. `playout.py` shows those, after a fixed delay or when
`jitter_buffer.py` says. `nack.py`, `key_requests.py` and `reports.py` send feedback.
"""

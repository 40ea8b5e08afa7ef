"""MPEG transport streams (H.222.0), as SRT and RTP carry them.

`sizes.py` has the format's sizes. `multiplex.py` describes a user's own transport stream as the
datagrams that a link is given, and `reading.py` makes that from the file.
"""

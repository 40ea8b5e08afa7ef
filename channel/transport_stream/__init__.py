"""MPEG transport streams (H.222.0), as SRT and RTP carry them.

`muxing.py` lays any coded pictures out as one. `multiplex.py` describes a user's own transport
stream, which is sent whole, and `reading.py` finds its datagrams in the file.
"""

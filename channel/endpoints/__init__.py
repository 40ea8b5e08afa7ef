"""Holds the two ends of a call. Each is told the time, and knows only the packets that reached it.

`headers.py` turns coded pictures into the packets that `sender` sends and `receiver` takes, and
`rules.py` holds the parameters of both. `stalls.py` finds the stalls in what the receiver showed.
"""

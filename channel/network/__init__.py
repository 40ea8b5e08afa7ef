"""Simulates a call's packets in time, as one compiled event loop that never sees a pixel.

    sender.py          bottleneck.py      path.py                  receiver/
    capture, pacer --> queue, capacity -> loss, delay, jitter --> FEC, NACK, play-out
        ^                                                             |
        +------------------------ return_path.py ---------------------+

Read `loop.py` first. It picks each next event and hands it to the part that it concerns. Each part
has its own state, and learns of the others only through packets.

Python drives the loop through `call.py`, with the parameters of `rules.py` and the packets that
`packets.py` makes. `record.py` holds what a finished call leaves.

All times are whole nanoseconds from the capture of the first picture, so that events tie exactly.
"""

"""Runs a call in simulated time, as one compiled event loop that never sees a pixel.

    endpoints/sender      network                               endpoints/receiver
    capture, pacer -----> queue, capacity, loss, delay -------> FEC, NACK, play-out
        ^                                                           |
        +------------------------- the way back --------------------+

Read `loop.py` first. It picks each next event, and hands it to the part that it concerns.

Python drives the loop through `call.py`. A call is set up from a `route.py`, its arrays are in
`parts.py`, and it leaves a `record.py`. Under congestion control it also has those of `control.py`,
and `other_calls.py` runs the calls that compete with it. On a channel that flips bits,
`bit_errors.py` tells the loop which packets to lose.

All times are whole nanoseconds from the capture of the first picture, so that events tie exactly.
"""

"""Simulates a call's packets in time, as one compiled event loop that never sees a pixel.

    capture -> pacer -> queue, capacity -> loss -> delay, jitter -> receiver
       ^         ^                                                     |
       +---------+------------------- the way back --------------------+

Read `call.py` first: it is what Python uses. `layout.py` turns pictures into the packets that a
call sends, `rules.py` holds its parameters, and `state.py` all that changes during it.

`loop.py` picks each next event, and `sender.py`, `path.py` and `receiver.py` handle them.
`capacity.py` says when the bottleneck has passed so many bytes. After the call, `playout.py` says
when each picture was shown, and finds the stalls.

All times are whole nanoseconds from the capture of the first picture, so that events tie exactly.
"""

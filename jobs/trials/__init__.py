"""Runs trials, which join the codec to the channel.

Read `call.py` first. It is the closed loop: pictures from one of the `sources` go through
`channel/call`, feedback comes back, and a `record.py` is left. `routes.py` sets that call up
from a point's settings. If a point has neither feedback nor a network, `batch.py` finds the same
for many trials at once.

`scoring` turns what arrived into scores. `pipeline.py` joins all this for one point, and
`runner.py` makes the rows.

`resending.py` and `wire_budget.py` say how much of a bit rate is left for the video. `harm.py`
finds what goes wrong in a call even without loss.

`point.py` holds everything that a trial depends on, and `recipe.py` everything that an encoding
depends on.
"""

from channel.jit import for_each_kernel
from codec.base.kernel_cache import keep_in_cache

# The two packages know nothing of each other, and meet here.
for_each_kernel(keep_in_cache)

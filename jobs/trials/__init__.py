"""Runs trials, which join the codec to the channel.

Read `pipeline.py` first. It takes trials through five stages:

- `sender.py` sends the streams, and `feedback_sender.py` encodes anew when reports come back.
- `link.py` packetises them and applies the channel. `call.py` does so a picture at a time.
- `playout.py` decides what the decoder is given.
- `receiver.py` decodes and conceals, recombines any descriptions, and scores.
- `runner.py` turns the scores into rows.

With a `network`, the first three stages run in simulated time, in the package of that name.

`point.py` holds everything that a trial depends on, and `recipe.py` everything that an encoding
depends on.
"""

from channel.jit import for_each_kernel
from codec.base.kernel_cache import keep_in_cache

# The two packages know nothing of each other, and meet here.
for_each_kernel(keep_in_cache)

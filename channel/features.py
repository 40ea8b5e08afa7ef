"""Names the conditions that the link's settings can need or rule out.

The terms are those of `codec/base/features.py`. The channel imports nothing of the codec, so the
few that it uses are repeated here. A test checks that the two lists agree.
"""

from collections.abc import Mapping

BIT_ERRORS = "bits may arrive wrong"
REAL_PACKETS = "whole packets are what is lost"
SEVERAL_SEGMENTS = "a picture may have several segments"
NO_BIT_CODE = "no code corrects bits"
TIMED_LINK = "the link is a network, in simulated time"
ENCODER = "encodes the clip"
ADAPTIVE_ENCODER = "can follow a congestion controller in rate and size"
MACROBLOCK_LOSS = "can lose single macroblocks"

# For each term that is needed, the message to give if it is missing.
Needs = Mapping[str, str]

"""Controls the rate by GoogCC, as libwebrtc runs it for a camera with its default field trials.

`controller.py` joins the parts, and is the place to start. Rates are in bits a second, and a rate
of 0 is one that is not known.
"""

from channel.control.gcc.controller import Gcc

__all__ = ["Gcc"]

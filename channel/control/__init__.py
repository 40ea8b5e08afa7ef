"""Holds the choices for `congestion`, which set a sender's rate from the receiver's reports.

Read `protocol.py` first. `dispatch.py` lets the call's loop run whichever controller it is given,
and `in_python.py` lets that be one which is not compiled.
"""

from channel.control.base import Congestion, NoControl
from channel.control.gcc import Gcc
from channel.control.nada import Nada

CONGESTION_CONTROLS: dict[str, type[Congestion]] = {
    "none": NoControl,
    "gcc": Gcc,
    "nada": Nada,
}

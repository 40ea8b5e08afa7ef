"""Holds the choices for `transport.fec`, the forward error correction.

Read `base.py` first. `erasure`, `xor`, `matrix`, `sliding` and `streaming` add parity packets. Each
is a step of the one model in `coder`, and `elimination` decodes them all. `in_python` is the step
of a plug-in. `reed_solomon` and `bch` correct bit errors with the decoder in `block_code`, and
`rcpc` with the one in `convolutional`. `interleaver` spreads a burst over several code words.
"""

from channel.fec.base import Fec, NoFec
from channel.fec.bch import Bch
from channel.fec.erasure import Erasure
from channel.fec.matrix import Matrix
from channel.fec.rcpc import Rcpc
from channel.fec.reed_solomon import ReedSolomon
from channel.fec.sliding import Sliding
from channel.fec.streaming import Streaming
from channel.fec.xor import Xor

FECS: dict[str, type[Fec]] = {
    "none": NoFec,
    "erasure": Erasure,
    "xor": Xor,
    "matrix": Matrix,
    "sliding": Sliding,
    "streaming": Streaming,
    "reed-solomon": ReedSolomon,
    "bch": Bch,
    "rcpc": Rcpc,
}

"""Forward error correction: `transport.fec`."""

from channel.fec.base import Fec, NoFec
from channel.fec.bch import Bch
from channel.fec.erasure import Erasure
from channel.fec.rcpc import Rcpc
from channel.fec.reed_solomon import ReedSolomon

FECS: dict[str, type[Fec]] = {
    "none": NoFec,
    "erasure": Erasure,
    "reed-solomon": ReedSolomon,
    "bch": Bch,
    "rcpc": Rcpc,
}

"""Runs the step of whichever packet code a coder has. All are compiled together, being small."""

from collections.abc import Callable, Sequence

from channel.fec import FECS
from channel.fec.base import Fec, PacketCode
from channel.fec.coder import Coder, CodeRules
from channel.fec.in_python import PythonCode
from channel.jit import network_step, network_subroutine

Step = Callable[[Coder, int], None]

_CODES: tuple[type[Fec], ...] = PythonCode, *FECS.values()
_STEPS: list[Step] = list(
    dict.fromkeys(code.step for code in _CODES if issubclass(code, PacketCode))
)


def rules_of(fec: Fec, depth: int) -> CodeRules:
    """Returns the rules of any choice for `transport.fec`, at this depth of interleaving."""
    if not isinstance(fec, PacketCode):
        return CodeRules()
    return fec.rules(depth)._replace(
        is_ideal=fec.is_ideal,
        header_bytes=fec.parity_header_bytes,
        step=_STEPS.index(type(fec).step),
    )


def _choosing(steps: Sequence[Step]) -> Step:
    """Returns a function that calls the one of these first steps that a coder's rules name."""
    index, last = len(steps) - 1, steps[-1]
    earlier = network_step(_choosing(steps[:-1])) if index else last

    def step(coder: Coder, event: int) -> None:
        if index == 0 or coder.rules.step == index:
            last(coder, event)
        else:
            earlier(coder, event)

    return step


advance = network_subroutine(_choosing(_STEPS))

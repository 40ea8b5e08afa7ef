"""How a segment's bits are arranged, and read when damaged: `encoder.entropy`."""

from codec.h263.entropy.base import Entropy
from codec.h263.entropy.erec import Erec
from codec.h263.entropy.partitioned import Partitioned
from codec.h263.entropy.reversed import Reversed
from codec.h263.entropy.semi_fixed import SemiFixed
from codec.h263.entropy.vlc import Vlc
from codec.h263.syntax.formats import Layout

ENTROPIES: dict[str, type[Entropy]] = {
    "vlc": Vlc,
    "reversed": Reversed,
    "partitioned": Partitioned,
    "semi-fixed": SemiFixed,
    "erec": Erec,
}

_BY_LAYOUT = {
    entropy.layout: entropy
    for entropy in (
        *(method.model_validate({}) for method in ENTROPIES.values()),
        SemiFixed(regions=4),
    )
}


def entropy_of(layout: Layout) -> Entropy:
    """The mode that a picture header names."""
    return _BY_LAYOUT[layout]

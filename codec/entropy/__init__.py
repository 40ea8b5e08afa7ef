"""How a segment's bits are arranged, and read when damaged: `encoder.entropy`."""

from codec.entropy.base import Entropy
from codec.entropy.erec import Erec
from codec.entropy.partitioned import Partitioned
from codec.entropy.reversed import Reversed
from codec.entropy.semi_fixed import SemiFixed
from codec.entropy.vlc import Vlc
from codec.h263.formats import Layout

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

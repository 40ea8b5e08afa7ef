"""Defines the patterns of temporal layers, which WebRTC calls L1T2 and L1T3.

A picture predicts only from its own layer or a lower one, so upper layers can be lost without harm
to the rest. The pattern begins anew at each key picture.
"""

from collections.abc import Sequence
from typing import NamedTuple

from codec.model.coded_picture import CodedPicture


class LayerPattern(NamedTuple):
    """The repeating pattern for one number of layers."""

    # For each picture of the pattern: its layer, and how far back its reference is.
    layers: tuple[int, ...]
    distances: tuple[int, ...]
    # The share of the bit rate that each layer takes, together with those below it.
    rate_shares: tuple[float, ...]


PATTERNS = {
    2: LayerPattern((0, 1), (2, 1), (0.6, 1.0)),
    3: LayerPattern((0, 2, 1, 2), (4, 1, 2, 1), (0.4, 0.6, 1.0)),
}
_ONE_LAYER = LayerPattern((0,), (1,), (1.0,))


def pattern_of(layer_count: int) -> LayerPattern:
    """Returns the pattern for so many layers, which may be just one."""
    return PATTERNS.get(layer_count, _ONE_LAYER)


def with_layers(
    pictures: Sequence[CodedPicture], layer_count: int, last_key: int = 0
) -> list[CodedPicture]:
    """Returns these pictures, with the references and the temporal layers that their pattern gives.

    `last_key` is the number of the last key picture before them.
    """
    pattern = PATTERNS[layer_count]
    layered = []
    for picture in pictures:
        last_key = picture.number if picture.is_key else last_key
        place = (picture.number - last_key) % len(pattern.layers)
        references = () if picture.is_key else (picture.number - pattern.distances[place],)
        layered.append(
            picture._replace(references=references, temporal_layer=pattern.layers[place])
        )
    return layered

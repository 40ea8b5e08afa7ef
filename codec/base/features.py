"""The capabilities and conditions that a setting can need, and that a codec can offer.

Each method and each section of a sweep declares its needs in its own class, as `Options` describes.
`jobs/sweep/compatibility.py` checks them all, before any work starts.
"""

from collections.abc import Mapping
from enum import StrEnum


class Capability(StrEnum):
    """Something that a codec can do. A setting that needs it works only with such codecs."""

    ENCODER = "encodes the clip"
    MACROBLOCK_ENCODER = "encodes in macroblocks, with a quantiser"
    GIVEN_STREAM = "sends the source file's own stream"
    GIVEN_SEGMENTS = "has segments that simctl does not choose"
    CONCEALMENT_IN_LOOP = "predicts from what simctl writes into its pictures"
    OWN_CONCEALMENT = "has a decoder that deals with losses by itself"
    MACROBLOCK_MODES = "tells which macroblocks are intra"
    DAMAGED_BITS = "parses segments that have bit errors"
    MACROBLOCK_LOSS = "can lose single macroblocks"
    ISOLATED_PICTURES = "can decode each picture from undamaged references"
    LIVE_ENCODER = "can be steered from one picture to the next"
    ADAPTIVE_ENCODER = "can follow a congestion controller in rate and size"
    COPYABLE_ENCODER = "has an encoder that can be copied in mid-stream"
    OLDER_REFERENCES = "can predict from an older picture when a loss is reported"
    LOSS_NOTIFICATION = "can tell which losses it could recover from without a key picture"
    REFERENCE_CONTROL = "lets feedback choose and rewrite the encoder's references"
    SPLIT_RESIDUAL = "can split a picture's residual between two streams"
    SKIPPED_PICTURES = "lets rate control skip pictures"
    H263_TOOLS = "has the annexes, searches, mode decisions and entropy modes of H.263"
    LIBRARY_OPTIONS = "passes options on to a library"
    TEMPORAL_LAYERS = "makes temporal layers"
    EQUAL_SLICES = "makes a given number of slices"
    SLICES_BY_SIZE = "ends a slice after so many macroblocks or bits"
    CUSTOM_SLICES = "begins a slice wherever simctl says"
    CYCLIC_REFRESH = "has a rolling intra refresh"
    CUSTOM_REFRESH = "makes intra whichever macroblocks simctl says"


class Condition(StrEnum):
    """Something that is true of a sweep point, unless one of its settings rules it out."""

    BIT_ERRORS = "bits may arrive wrong"
    REAL_PACKETS = "whole packets are what is lost"
    TIMED_LINK = "the link is a network, in simulated time"
    SEVERAL_SEGMENTS = "a picture may have several segments"
    NO_BIT_CODE = "no code corrects bits"
    ERROR_PROPAGATION = "errors spread to later pictures"
    DAMAGE_IS_DISCARDED = "a packet that fails its check is lost"
    CONCEALING_RECEIVER = "the receiver decodes on after a loss"
    RECOMBINED_IN_LOOP = "what the receiver writes into a picture enters the prediction loop"
    OPEN_LOOP = "the sender gets no feedback"
    EVERY_PICTURE = "every picture is coded"
    WHOLE_RESIDUAL = "each picture's residual is in one stream"
    NO_DRIFT_ESTIMATE = "the mode decision does not estimate the decoder's drift"
    NO_SIMULATED_DECODERS = "the encoder runs no decoders of its own under loss"


# For each capability or condition that is needed, the message to give if it is missing. A message
# may name the `{part}` that needs it, and the `{obstacle}`, which is the codec or the setting that
# rules it out. For a capability it may also name the codecs that it is `{offered_by}`, and the
# `{choices}` of method that do work with this codec.
Needs = Mapping[str, str]

NEEDS_ANOTHER_CODEC = "{part} needs {offered_by}, not {obstacle}"
NEEDS_AN_ENCODER = "{part} needs an encoder, and {obstacle} sends the file's stream as it is"
CODEC_LACKS_METHOD = "{obstacle} has no {part}. It has {choices}"
NEEDS_THE_LOOP = (
    "{part} works inside the decoder's loop, which {obstacle} leaves to the library. "
    "Set decoder.concealment to one of simctl's methods, such as best or copy"
)
NEEDS_A_NETWORK = "{part} needs simulated time. Add a network, such as network.delay: 40ms"
CANNOT_WORK_WITH = "{part} cannot work with {obstacle}"

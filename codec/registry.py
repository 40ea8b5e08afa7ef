"""Lists the codecs, feedback methods and encoder methods under the names that a sweep uses.

A new codec needs one file of its own and one entry here.
"""

from collections.abc import Mapping
from typing import Any

from codec.base.features import Capability
from codec.base.options import Options
from codec.h263.codec import H263
from codec.h263.decision import MODE_DECISIONS
from codec.h263.encoder.effort import EFFORTS
from codec.h263.entropy import ENTROPIES
from codec.h263.feedback import REPLICATING_FEEDBACKS
from codec.interface.codec import Codec
from codec.library.av1 import Av1
from codec.library.h264 import H264
from codec.library.hevc import Hevc
from codec.library.mpeg2 import Mpeg2
from codec.library.vp8 import Vp8
from codec.library.vp9 import Vp9
from codec.motion.search import SEARCHES
from codec.resilience.feedback.base import ReferenceSelection
from codec.resilience.feedback.older_references import Acknowledgement, Invalidation
from codec.resilience.refresh import REFRESHES
from codec.resilience.slicing import SLICINGS
from codec.resilience.slicing.copy import GivenSlices
from codec.user_codec import UserCodec
from codec.user_stream.codec import CopyCodec
from codec.user_stream.h263 import H263_FILE_CODECS

# The keys are the values that `encoder.codec` can take.
CODECS: dict[str, Codec[Any]] = {
    "h263": H263(),
    "h264": H264(),
    "hevc": Hevc(),
    "vp8": Vp8(),
    "vp9": Vp9(),
    "av1": Av1(),
    "copy": CopyCodec(),
    "plugin": UserCodec(),
}

# By the name that a stream carries. A user's H.263 stream can go to either of two decoders, and
# MPEG-2 comes only from a user's file.
STREAM_CODECS: dict[str, Codec[Any]] = {**CODECS, **H263_FILE_CODECS, "mpeg2": Mpeg2()}

# These are the choices for `feedback` that change what an encoder predicts from.
REFERENCE_SELECTIONS: Mapping[str, type[ReferenceSelection]] = {
    **REPLICATING_FEEDBACKS,
    "ack": Acknowledgement,
    "nack": Invalidation,
}

# For each key of the `encoder` section that chooses a method, these are the choices.
ENCODER_METHODS: dict[str, Mapping[str, type[Options]]] = {
    "encoder.intra_refresh": REFRESHES,
    "encoder.search": SEARCHES,
    "encoder.mode_decision": MODE_DECISIONS,
    "encoder.effort": EFFORTS,
    "encoder.sync": {**SLICINGS, "copy": GivenSlices},
    "encoder.entropy": ENTROPIES,
}


def version_for(codec: str, method: ReferenceSelection) -> ReferenceSelection:
    """Returns the version of a method that this codec runs: one that replicates, if it can."""
    if Capability.REFERENCE_CONTROL not in CODECS[codec].offers:
        return method
    return REPLICATING_FEEDBACKS[method.kind](**method.model_dump(exclude_unset=True))

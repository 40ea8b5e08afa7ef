"""An encoder that follows congestion control, as the sender of libwebrtc does.

Read `encoder.py` first. It drives a codec's `RealTimeEncoder` as `adapter.py` tells it to. That
joins parts which see only sizes, quantisers and times: `bitrate_adjuster.py` makes room for
overshoot, `frame_dropper.py` drops pictures for an encoder that cannot, and `quality_scaler.py`
chooses among the sizes of `ladder.py`. They are compiled, because predicted calls use them too.
"""

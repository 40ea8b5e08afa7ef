"""The codecs that PyAV's libraries implement: H.264, HEVC, VP8, VP9 and AV1.

Each has one file of facts, such as `vp9.py`, which is the place to begin. `base.py` says what those
facts are. `codec.py` makes a `Codec` of them, with the one encoder of `encoder.py` and the one
decoder of `stream.py`. `options.py` and `files.py` deal with a sweep's `encoder.options`.
"""

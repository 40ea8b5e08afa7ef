"""The codecs that PyAV's libraries implement: H.264, HEVC, VP8, VP9 and AV1, and MPEG-2.

Each codec has one file that describes its library. Read `vp9.py` first, and then `base.py`, which
lists what such a file must provide. `codec.py` turns that description into a `Codec`, with the
shared encoder of `encoder.py` and the shared decoder of `stream.py`. `nal.py` and `ivf.py` handle
the two stream formats. `in_loop.py` and `concealer.py` run simctl's concealment inside a decoder,
with the stand-ins of `syntax/`. `options.py` and `files.py` deal with a sweep's `encoder.options`.
`priority.py` keeps an encoder's threads from taking over the machine. `live/` has the encoders
that can be steered during a call.
"""

"""Reads the headers of MPEG-2, H.264, HEVC, VP8 and VP9, and writes stand-ins for lost data.

The libraries decode the pictures. From the headers simctl learns what they do not tell: which
pictures are key pictures, what each may predict from, and where its slices begin.

A stand-in is a flat grey slice or picture that simctl writes in place of a lost one. Decoding it
gives the lost picture a buffer among the decoder's references, which concealment then fills.

Read `base.py` first. `nal_syntax.py` and the other `nal_` files serve both H.264 and HEVC, whose
own headers are in the files named after them. `vp8.py`, `vp9.py` and `mpeg2.py` are each complete.
`bits.py`, `cabac.py` and `bool_coder.py` are the entropy codes.
"""

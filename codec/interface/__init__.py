"""The interface that every codec implements.

Read `codec.py` first. `stream.py` has the decoder's side of the interface, `settings.py` has the
encoder settings that all codecs share, and `passes.py` repeats an encoding until it meets its bit
rate. The encoder's side is `Encoder`, in `codec/model/encoder.py`, or under congestion control
that of `real_time.py`.
"""

"""The data types for coded and decoded pictures that all codecs share.

Read `coded_picture.py` and `bitstream.py` first: they hold an encoder's output. `encoder.py` has
the encoder interface, and `budget.py` its target bit rate. `decoding.py` has a decoder's input and
output. `grid.py`, `macroblock.py` and `receivers.py` describe pictures to the numba kernels.
"""

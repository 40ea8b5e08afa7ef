"""Pixel kernels that the encoder, the decoder and concealment share.

A picture is one flat array of bytes in 4:2:0: the luma plane, then Cb and Cr at half its width and
height. An `offset` is an index into such an array, and a `stride` is the distance between two rows.

Read `simd.py` first: it has the SIMD operations in which the rest is written. `blocks.py`
addresses a macroblock's blocks. `interpolation.py`, `prediction.py` and `overlap.py` do motion
compensation, `transform.py` the DCT, `edge_filter.py` deblocking, and `differences.py` SAD and SSD.
`lanes.py` works on many receivers' pictures at once, and `scratch.py` gives kernels temporary
arrays.
"""

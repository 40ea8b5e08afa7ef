"""Pixel kernels that the encoder, the decoder and concealment share.

A picture is one flat array of bytes: the luma plane, then Cb and Cr at half its width and height.
"""

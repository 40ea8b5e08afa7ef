"""Video coding: encoders, decoders, error resilience methods and quality metrics.

Read `interface/codec.py` first: it says what every codec must do. `registry.py` lists the codecs,
`settings.py` joins their settings, and `streams.py` encodes or decodes a whole stream with any of
them.

- `h263` is simctl's own codec, and `library` wraps the codecs that come with PyAV.
- `adaptation` makes an encoder follow congestion control, in rate and in size.
- `model` has the data types that all codecs share.
- `resilience` has concealment, intra refresh, slicing, feedback and multiple descriptions.
- `motion` has motion estimation, and `dsp` has the pixel kernels.
- `metrics` has PSNR, SSIM and VMAF, and `video` reads and writes video files.
- `base` has the array types, errors, options and numba set-up that the rest use.
"""

"""Encoders that can be steered from one picture to the next: x264, libvpx and SVT-AV1.

PyAV cannot change libvpx's rate in mid-stream, nor make x264 forget a reference. So these encoders
call the libraries inside PyAV's wheel through their own C interfaces.

Read `encoder.py` first. It keeps what is the same for all libraries, with `target.py` and
`references.py`, and drives a `NativeEncoder` of `native.py`. Those are in `x264.py`, `vpx.py` and
`svt.py`. The `_options` files translate `encoder.options`. The `_api` files declare the C
structures, and check them with `abi.py` before their first use. Under congestion control,
`real_time.py` takes the place of `encoder.py`.
"""

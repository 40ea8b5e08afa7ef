"""simctl's own H.263 and H.263+ codec.

Read `codec.py` first: it connects this package to the `Codec` interface.

- `syntax` and `entropy` write and read the bitstream.
- `encoder` codes pictures, with mode decision from `decision` and rate control from `rate`.
- `decoder` parses and reconstructs pictures, also from streams with losses and bit errors.
- `feedback` has the feedback methods that control the encoder's reference pictures.
"""

"""Error resilience methods that do not depend on any one codec.

- `refresh`: intra refresh, which forces intra macroblocks into P pictures.
- `slicing`: where slices and resynchronisation markers begin.
- `concealment`: what the decoder shows in place of lost macroblocks.
- `feedback`: how the sender reacts to the receiver's loss reports.
- `descriptions`: multiple description coding (MDC).
- `assumptions.py`: what a loss-aware encoder assumes about the channel and the receiver.
- `decoder_settings.py`: the `decoder` section of a sweep.

In each subpackage, read `base.py` first: it defines the interface that the methods implement.
"""

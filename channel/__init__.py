"""Simulates the link: packetisation, framing, FEC, packet loss and bit errors.

The package works on the sizes of a stream's segments, and never sees their bytes. A segment is a
part of a coded picture that is delivered or lost as a whole, such as a slice or a GOB.

Read `transport.py` first: it has the link's settings, and turns segments into packets.

- `transmission` sends a whole stream in many trials at once, with no feedback and no clock.
- `call` runs one trial in simulated time, between the two `endpoints` and over the `network`.
- `span` maps the channel's losses and bit errors back to segments.
- `survival` estimates a segment's risk of loss, for loss-aware encoders.
- `packets`, `framing`, `fec` and `models` hold the methods that a sweep can choose.
- `transport_stream` has what the framings `srt` and `rtp-ts` carry.
- `traces` reads recorded losses and bit errors from files, and `capacity_traces` link capacity.
"""

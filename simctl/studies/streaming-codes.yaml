# Tambur's streaming code against Reed-Solomon over one and four pictures, in a VP9 call.
# Time on two cores: 2.6 min

# The set-up follows Thesys-lab/tambur, which sends 854x480 at 0.5 to 2 Mbit/s for 10 minutes, with
# parity on top. It makes a key picture on a later picture's acknowledgement, not on a request.
source: {path: carphone, rate: 30, duration: 4s}
encoder: {codec: vp9}
# At 50 % parity this leaves 500 kbit/s of video, in packets of one of Tambur's stripes.
transport: {bitrate: 875k, mtu: 296}
# Tambur's chain steps with each picture: 3 % to enter and 82.5 % to leave, in the mean.
# This one steps with each packet, and a picture has 12.5 of them, parity included.
channel: {kind: gemodel, p: 0.0024, r: 0.066, good_loss: 2.5%}
feedback: keyframe
playout: {kind: wait, buffer: 0ms}

schemes:
  one-picture: {transport.fec: {kind: erasure, overhead: 50%}}
  four-pictures: {transport.fec: {kind: erasure, overhead: 50%, pictures: 4}}
  streaming: {transport.fec: {kind: streaming, pictures: 3, overhead: 50%}}
  streaming-25: {transport.fec: {kind: streaming, pictures: 3, overhead: 25%}}

sweep:
  # Tambur draws this from 5 to 100 %. These are the middles of five equal parts.
  channel.bad_loss: [14.5%, 33.5%, 52.5%, 71.5%, 90.5%]
  # Tambur's is 50 ms. At 55, a requested key picture comes one picture later.
  network.delay: [50ms, 55ms]

trials: 500

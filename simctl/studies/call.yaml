# Retransmission, FEC, key pictures or temporal layers: which repairs a VP8 call best, by round trip.
# Time on two cores: 73 s
# network.delay is one way.

source: {path: carphone, duration: 4s}
encoder: {codec: vp8}
# Small packets give this small picture as many as a call at 360p has.
transport: {bitrate: 400k, framing: rtp-payload, mtu: 540}
channel: {kind: gilbert, loss: 0.02, burst: 2}
network: {jitter: 3ms, capacity: [[0s, 1M], [1.5s, 600k], [3s, 1M]]}
playout: wait

schemes:
  retransmission: {feedback: webrtc}
  key-pictures: {feedback: keyframe}
  fec: {feedback: keyframe, transport.fec: {kind: xor, n: 11, k: 10}}
  layers: {feedback: keyframe, encoder.temporal_layers: 3}

sweep:
  network.delay: [10ms, 25ms, 50ms, 100ms, 150ms, 200ms]

trials: {min: 400, max: 5000, metric: stall_ms, precision: 70}

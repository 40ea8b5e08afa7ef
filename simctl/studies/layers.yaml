# What temporal layers cost without loss, and how much stalling they save with it, for VP8 and VP9.
# Time on two cores: 77 s

source: {path: carphone, duration: 3s}
transport: {bitrate: 250k, framing: rtp-payload}
channel: bernoulli
network: {delay: 75ms, capacity: 1M}
feedback: keyframe
playout: wait

schemes:
  L1T1: {}
  L1T2: {encoder.temporal_layers: 2}
  L1T3: {encoder.temporal_layers: 3}

sweep:
  channel.loss: [0, 0.02, 0.05, 0.1]
  encoder.codec: [vp8, vp9]

trials: {min: 300, max: 5000, metric: stall_ms, precision: 40}

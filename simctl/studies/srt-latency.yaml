# Which latency SRT needs for a given loss, at a round trip of 80 ms, with H.264.
# Time on two cores: 21 s
# playout.latency runs from capture: SRT's own setting is 40 ms less.

source: {path: carphone, duration: 10s}
encoder: {codec: h264, intra_period: 60}
transport: {bitrate: 600k, framing: srt}
channel: bernoulli
network: {delay: 40ms, jitter: 2ms, capacity: 3M}
feedback: srt
playout: deadline
decoder: {concealment: freeze}

schemes:
  1 % loss: {channel.loss: 0.01}
  5 % loss: {channel.loss: 0.05}
  15 % loss: {channel.loss: 0.15}

sweep:
  playout.latency: [100ms, 160ms, 200ms, 280ms, 360ms, 440ms]

trials: 4000

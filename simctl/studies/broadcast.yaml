# A transport stream over a near and a far path: SMPTE 2022-1's matrix against SRT, by latency.
# Time on two cores: 42 s
# playout.latency includes network.delay, which is one way: SRT's own setting is that much less.

source: {path: bigbuckbunny, duration: 5s}
# A buffer of two pictures keeps the flow of packets about even.
encoder: {codec: h264, intra_period: 25, options: {bufsize: 400k}}
transport: {bitrate: 5M, framing: rtp-ts}
channel: {kind: gilbert, loss: 1%, burst: 3}
playout: deadline
decoder: {concealment: freeze}

schemes:
  srt: {feedback: srt, transport.framing: srt}
  10x10: {transport.fec: {kind: matrix, columns: 10, rows: 10}}
  10x5-columns: {transport.fec: {kind: matrix, columns: 10, rows: 5, dimensions: 1}}
  5x5: {transport.fec: {kind: matrix, columns: 5, rows: 5}}

sweep:
  playout.latency: [140ms, 220ms, 280ms, 380ms, 620ms]
  network.delay: [20ms, 100ms]

trials: 1000

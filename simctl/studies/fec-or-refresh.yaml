# What to spend 800 kbit/s on under burst loss, for H.264 at 360p: key pictures, refresh or FEC.
# Time on two cores: 22 s
# Compare each at its best: simctl compare DIR --best-over transport.fec.k

source: {path: bigbuckbunny, frames: 100, resize: 640x360}
encoder: {codec: h264, sync: {kind: bits, every: 9000}}   # a slice fits a packet
transport: {bitrate: 800k}
channel: {kind: gilbert, burst: 3}

schemes:
  key-pictures: {encoder.intra_period: 25}
  refresh: {encoder.intra_refresh: {kind: cyclic, rate: 0.04}}
  fec:
    encoder.intra_period: 25
    transport.fec: {kind: erasure, n: 30}
    sweep: {transport.fec.k: [27, 24, 20]}

sweep:
  channel.loss: [0, 0.01, 0.05]

trials: {min: 80, precision: 1}

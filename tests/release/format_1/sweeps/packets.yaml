source: {path: carphone, frames: 8, skip: 4}
channel: {kind: gilbert, loss: 0.15, burst: 2}
decoder: {concealment: copy}
schemes:
  plain: {}
  interleaved: {transport: {bitrate: 96k, packets: interleaved}}
  erasure: {transport.fec: {kind: erasure, n: 6, k: 5}, transport.interleave: 2}
  trace: {channel: {kind: trace, path: losses.txt}}
  frozen: {decoder.concealment: freeze, encoder.intra_period: 3, channel.loss: 0.03}
  refreshed: {encoder.intra_refresh: {kind: random, rate: 0.2}}
  plug-in: {channel: {kind: plugin, path: outages.py, every: 20}}
trials: 6
metrics: [psnr, ssim]
record: pictures

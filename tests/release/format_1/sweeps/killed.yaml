source: {path: carphone, frames: 8, skip: 4}
channel: {kind: gilbert, burst: 2}
schemes:
  median: {}
  refreshed: {encoder.intra_refresh: {kind: cyclic, rate: 0.2}}
sweep:
  channel.loss: [0.05, 0.2]
trials: 100

source: {path: carphone, frames: 8, skip: 4}
channel: bernoulli
schemes:
  copy: {decoder.concealment: copy}
  median: {}
sweep:
  encoder.qp: [8, 16]
  channel.loss: [0, 0.2]
trials: {min: 64, max: 144, precision: 0.3}
seed: 3

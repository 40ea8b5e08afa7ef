source: {path: carphone, frames: 8, skip: 4}
sweep:
  encoder.qp: [8, 16]
trials: 2

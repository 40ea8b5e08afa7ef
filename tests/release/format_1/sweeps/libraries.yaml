source: {path: carphone, frames: 8, skip: 4}
encoder: {qp: 30, intra_period: 4}
channel: {kind: bernoulli, loss: 0.15}
schemes:
  h264: {encoder.codec: h264}
  h264-slices: {encoder: {codec: h264, sync: gob, options: {ref: 2}}}
  hevc: {encoder.codec: hevc, decoder.concealment: freeze}
  vp9: {encoder.codec: vp9}
  av1: {encoder.codec: av1}
  temporal: {encoder.codec: h264, descriptions: temporal}
trials: 5

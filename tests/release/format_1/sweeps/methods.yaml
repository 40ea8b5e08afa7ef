source: {path: carphone, frames: 8, skip: 4}
channel: {kind: bernoulli, loss: 0.1}
schemes:
  annexes: {encoder: {annexes: [D, F, I, J, T], references: 3}}
  searched: {encoder: {search: diamond, mode_decision: threshold, sync: {kind: bits, every: 400}}}
  rope: {encoder.mode_decision: rope}
  propagated: {encoder.mode_decision: propagated}
  bm-mfi: {decoder.concealment: bm-mfi}
  best: {decoder.concealment: best}
  isolated: {transport.loses: macroblocks, decoder: {concealment: directional, propagation: false}}
  ack: {feedback: ack}
  tracking: {feedback: error-tracking}
  residual: {descriptions: residual}
  threads: {descriptions: threads}
  recombined: {descriptions: {kind: polyphase, recombine: distortion-map}}
  partitioned:
    encoder.entropy: partitioned
    channel: {kind: bsc, ber: 0.03}
    transport: {framing: none, fec: rcpc}
    decoder.damaged: decode
  erec:
    encoder.entropy: erec
    channel: {kind: bsc, ber: 5e-3}
    transport: {framing: none, fec: bch}
    decoder.damaged: decode
trials: 3

# Every concealment method: on lost GOBs, and in the isolated test of Al-Mualla et al. 2002, 10.4.1.
# Time on two cores: 25 s

source: {path: carphone, frames: 60}
channel: bernoulli

schemes:
  gobs:                                 # a packet for each GOB, and errors spread
    encoder.qp: 10
  isolated:                             # read the column `concealed`
    encoder:
      qp: 2                             # near the book's original references
      mode_decision: threshold
      search: {kind: full, half_pel: false}
    transport.loses: macroblocks
    decoder.propagation: false

sweep:
  channel.loss: [0.1, 0.3]
  decoder.concealment: [directional, bilinear, copy, median, average, boundary-match, mfi, bm-mfi, best]

trials: 50

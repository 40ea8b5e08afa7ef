# Yang 2012, 5.3, on H.264 as there: a map chooses how to recombine each macroblock.
# Time on two cores: 1.8 min

source: {path: carphone}
encoder: {codec: h264, intra_period: 15}
transport: {packets: picture, mtu: 65535}    # a subframe is a packet
decoder: {concealment: copy}
descriptions: polyphase

schemes:
  spatial-first: {}
  foreground-map: {descriptions: {recombine: foreground-map, side_information: assured}}
  distortion-map: {descriptions: {recombine: distortion-map, side_information: assured}}

sweep:
  encoder.qp: [20, 24, 28, 32]
  channel:
    - {kind: gilbert, loss: 0.05, burst: 5}
    - {kind: gilbert, loss: 0.1, burst: 5}
    - {kind: gilbert, loss: 0.15, burst: 4}
    - {kind: gilbert, loss: 0.2, burst: 4}

trials: 100

# Yang 2012, 4.3, on H.264 as there: error tracking chooses how to recombine descriptions.
# Time on two cores: 91 s

source: {path: carphone}
encoder: {codec: h264, intra_period: 15}
transport: {packets: picture, mtu: 65535}    # a subframe is a packet
decoder: {concealment: copy}
descriptions: polyphase

schemes:
  spatial-first: {}
  error-tracking: {descriptions: {recombine: error-tracking, side_information: assured}}

sweep:
  encoder.qp: [24, 28, 32, 36]
  channel:
    - {kind: gilbert, loss: 0.05, burst: 5}
    - {kind: gilbert, loss: 0.1, burst: 5}
    - {kind: gilbert, loss: 0.15, burst: 4}
    - {kind: gilbert, loss: 0.2, burst: 4}
    - {kind: gilbert, loss: 0.25, burst: 3}
    - {kind: gilbert, loss: 0.3, burst: 3}

trials: 100

# Four ways to recombine descriptions: chapters 4 and 5 of Yang 2012.
# Time on two cores: 20 s
# For the publication's own set-up, see yang-tracking and yang-maps.

source: {path: carphone}
encoder: {qp: 5, intra_period: 15, annexes: [I, T], sync: none}
transport: {packets: picture, mtu: 65535}
descriptions: polyphase

schemes:
  spatial-first: {}
  error-tracking: {descriptions.recombine: error-tracking}
  foreground-map: {descriptions.recombine: foreground-map}
  distortion-map: {descriptions.recombine: distortion-map}

sweep:
  channel:
    - {kind: gilbert, loss: 0.05, burst: 5}
    - {kind: gilbert, loss: 0.1, burst: 5}
    - {kind: gilbert, loss: 0.15, burst: 4}
    - {kind: gilbert, loss: 0.2, burst: 4}
    - {kind: gilbert, loss: 0.25, burst: 3}
    - {kind: gilbert, loss: 0.3, burst: 3}

trials: {min: 200, precision: 0.5}

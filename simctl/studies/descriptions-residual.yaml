# Splitting the residual against splitting the picture, at an equal rate: chapter 6 of Yang 2012.
# Time on two cores: 15 s
# For the publication's own set-up, see yang-residual.

source: {path: carphone}
encoder: {intra_period: 15, annexes: [I, T], sync: none}
transport: {bitrate: 400k, packets: picture, mtu: 65535}

schemes:
  single: {encoder.intra_period: 30}
  polyphase: {descriptions: {kind: polyphase, recombine: distortion-map}}
  residual: {descriptions: residual}

sweep:
  channel:
    - ideal
    - {kind: gilbert, loss: 0.05, burst: 5}
    - {kind: gilbert, loss: 0.1, burst: 5}
    - {kind: gilbert, loss: 0.15, burst: 4}
    - {kind: gilbert, loss: 0.2, burst: 4}

trials: {min: 200, precision: 0.5}

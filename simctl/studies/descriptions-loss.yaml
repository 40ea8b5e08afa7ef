# One description against several under burst loss, at an equal rate: chapter 3 of Yang 2012.
# Time on two cores: 30 s
# For the publication's own set-up, see yang-loss.

source: {path: carphone}
encoder: {intra_period: 30, annexes: [I, T], sync: none}
transport: {bitrate: 400k, packets: picture, mtu: 65535}    # a subframe is a packet

schemes:                                   # all have an intra picture in every 60
  single: {encoder.intra_period: 60}
  temporal: {descriptions: temporal}
  spatial: {descriptions: spatial, encoder.intra_period: 60}
  threads: {descriptions: threads, encoder.intra_period: 35}
  polyphase: {descriptions: polyphase}

sweep:
  channel:
    - ideal
    - {kind: gilbert, loss: 0.01, burst: 5}
    - {kind: gilbert, loss: 0.05, burst: 5}
    - {kind: gilbert, loss: 0.1, burst: 5}
    - {kind: gilbert, loss: 0.15, burst: 4}
    - {kind: gilbert, loss: 0.2, burst: 4}
    - {kind: gilbert, loss: 0.25, burst: 3}

trials: {min: 700, precision: 0.5}

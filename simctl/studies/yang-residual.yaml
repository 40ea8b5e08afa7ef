# Yang 2012, 6.3, as curves of rate and PSNR: splitting the residual against splitting the picture.
# Time on two cores: 20 s
# Only H.263 can split a residual. Its quantisers have about the steps of H.264's 18, 22, 26 and 30.

source: {path: carphone}
encoder: {annexes: [I, T], sync: none, intra_period: 15}
transport: {packets: picture, mtu: 65535}    # a subframe is a packet
decoder: {concealment: copy}

schemes:                                     # all have an intra picture in every 30
  single: {encoder.intra_period: 30}
  polyphase: {descriptions: {kind: polyphase, recombine: distortion-map, side_information: assured}}
  residual: {descriptions: residual}

sweep:
  encoder.qp: [3, 4, 6, 10]
  channel:
    - ideal
    - {kind: gilbert, loss: 0.05, burst: 5}
    - {kind: gilbert, loss: 0.1, burst: 5}
    - {kind: gilbert, loss: 0.15, burst: 4}
    - {kind: gilbert, loss: 0.2, burst: 4}

trials: 100

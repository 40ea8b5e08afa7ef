# Yang 2012, 3.4.2, on H.264 as there: one description against four, as curves of rate and PSNR.
# Time on two cores: 68 s

source: {path: carphone}
encoder: {codec: h264}
transport: {packets: picture, mtu: 65535}    # a subframe is a packet
decoder: {concealment: copy}

schemes:                                     # both have a key picture in every 60
  single: {encoder.intra_period: 60}
  polyphase: {descriptions: polyphase, encoder.intra_period: 30}

sweep:
  encoder.qp: [18, 22, 26, 30]
  channel:
    - ideal
    - {kind: gilbert, loss: 0.05, burst: 5}
    - {kind: gilbert, loss: 0.1, burst: 5}
    - {kind: gilbert, loss: 0.15, burst: 4}
    - {kind: gilbert, loss: 0.2, burst: 4}
    - {kind: gilbert, loss: 0.25, burst: 3}

trials: 100

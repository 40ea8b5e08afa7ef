# What concealment and intra refresh are worth under burst loss, at an equal rate on the wire.
# Time on two cores: 12 s

source: {path: carphone, skip: 3}                 # QCIF, 10 pictures a second
transport: {bitrate: 96k, packets: interleaved}   # packet headers come out of the 96 kbit/s
channel: {kind: gilbert, burst: 2}

schemes:
  copy: {decoder.concealment: copy}
  median: {decoder.concealment: median}
  refreshed:
    decoder.concealment: median
    encoder.intra_refresh: {kind: cyclic, rate: 0.2}

sweep:
  channel.loss: [0, 0.01, 0.05, 0.1, 0.2]

trials: 1000
seed: 1

# Five codecs under one receiver, at one rate on the wire, with burst loss and a key picture every two seconds.
# Time on two cores: 24 s

source: {path: carphone}
transport: {bitrate: 200k, packets: picture}
encoder: {intra_period: 60, sync: none}
channel: {kind: gilbert, burst: 2}
# A lost picture is replaced by the last one, inside each decoder's loop. AV1's decoder allows only
# `freeze` and `library`, so it is left out.
decoder: {concealment: copy}

schemes:
  h263: {}
  h264: {encoder.codec: h264}
  hevc: {encoder.codec: hevc}
  vp8: {encoder.codec: vp8}
  vp9: {encoder.codec: vp9}

sweep:
  channel.loss: [0, 0.01, 0.02, 0.05, 0.1]

trials: 150
predictions: 4000

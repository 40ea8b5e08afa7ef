# Which macroblocks to intra-code under loss: by chance, or by an estimate. Chapter 6 of Côté 1999.
# Time on two cores: 17 s

source: {path: carphone, skip: 3}
transport: {framing: none}    # a GOB is lost with the channel's probability
channel: bernoulli

schemes:
  none: {}
  random: {encoder.intra_refresh: {kind: random, rate: 0.2}}
  textured: {encoder.intra_refresh: textured}       # at a rate equal to the loss
  mean-pixel: {encoder.mode_decision: mean-pixel}   # D1
  one-step: {encoder.mode_decision: one-step}       # D2
  propagated: {encoder.mode_decision: propagated}   # D3
  simulated: {encoder.mode_decision: simulated}
  rope: {encoder.mode_decision: rope}

sweep:
  channel.loss: [0.1, 0.2]
  transport.bitrate: [64k, 128k, 256k]

trials: 300

# Packets, refresh, and an encoder that is wrong about the loss, over RTP: chapter 7 of Côté 1999.
# Time on two cores: 16 s

source: {path: carphone, skip: 3}
transport: {packets: interleaved}
channel: bernoulli

schemes:
  packet-a-gob: {transport.packets: segment, encoder.intra_refresh: {kind: random, rate: 0.2}}
  random: {encoder.intra_refresh: {kind: random, rate: 0.2}}
  propagated: {encoder.mode_decision: propagated}
  assumes-0: {encoder.mode_decision: {kind: propagated, loss: 0}}
  assumes-5: {encoder.mode_decision: {kind: propagated, loss: 0.05}}
  assumes-10: {encoder.mode_decision: {kind: propagated, loss: 0.1}}
  assumes-20: {encoder.mode_decision: {kind: propagated, loss: 0.2}}

sweep:
  transport.bitrate: [50k, 64k, 150k]
  channel.loss: [0, 0.05, 0.1, 0.2]

trials: 300

# Acknowledgements and the error model under fading: Figures 11 and 12 of Wiegand et al. 2000.
# Time on two cores: 23 min, estimated
# Read each scheme's best over the code rate. Every trial encodes, and the strongest code fails
# so rarely that it needs thousands.
# For the publication's own set-up, see wiegand-feedback.

source: {path: carphone, skip: 3}
encoder: {annexes: [D, F, I, J, T], overlap_hints: false}
transport: {bitrate: 80k, framing: none, fec: reed-solomon, flush: true}
channel: rayleigh
decoder: {concealment: copy}

schemes:
  none: {encoder.mode_decision: {kind: error-model, kappa: 0.1}}
  ack: {feedback: ack}
  nack: {feedback: nack}
  kappa-0.01: {feedback: {kind: error-model, kappa: 0.01}}
  kappa-0.05: {feedback: {kind: error-model, kappa: 0.05}}

sweep:
  encoder.references: [1, 10]
  channel.ebn0: [14, 22, 30]
  transport.fec.k: [48, 64, 80]

trials: {min: 30, precision: 1}

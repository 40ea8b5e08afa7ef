# Wiegand et al. 2000, Figure 11, in the paper's set-up: ACK, NACK and the error model under fading.
# Time on two cores: 21 min, estimated
# Read it with: simctl compare FOLDER --best-over feedback.kappa --best-over transport.fec.k

source: {path: carphone, resize: qcif, rate: 25, skip: 3, unscored: 10}
encoder:
  annexes: [D, F, I, J, T]
  overlap_hints: false        # they cost bits, and only FFmpeg needs them
  effort: fast                # codes the search's own vectors, as TMN-10 does
  search: {kind: predictive, criterion: ssd, range: 16}
  rate_control: fixed
transport: {bitrate: 80k, framing: none, fec: {kind: reed-solomon, n: 88}, flush: true}
channel: {kind: rayleigh, doppler: 62, bitrate: 80k}
decoder: {concealment: copy}

schemes:                      # references are unsorted, so that each GOB can be decoded alone (II-C)
  ack-one: {feedback: ack}
  nack-one: {feedback: {kind: nack, go_back: true}}
  model-one:
    feedback: {kind: error-model, go_back: true}
    sweep: {feedback.kappa: [0.01, 0.03, 0.1, 0.5]}
  ack-ten: {feedback: ack, encoder.references: 10}
  nack-ten: {feedback: nack, encoder.references: 10}
  model-ten:
    feedback: error-model
    encoder.references: 10
    sweep: {feedback.kappa: [0.01, 0.03, 0.1, 0.5]}

sweep:
  channel.ebn0: [14, 18, 22, 26, 30]
  transport.fec.k: [32, 40, 48, 56, 64, 72, 80, 88]

trials: 30

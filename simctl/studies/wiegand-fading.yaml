# Wiegand et al. 2000, Figure 9, in the paper's set-up: long-term memory under fading.
# Time on two cores: 91 s
# Read it with: simctl compare FOLDER --best-over encoder.mode_decision.kappa --best-over transport.fec.k

source: {path: carphone, resize: qcif, rate: 25, skip: 3, unscored: 10}
encoder:
  annexes: [D, F, I, J, T]
  overlap_hints: false        # they cost bits, and only FFmpeg needs them
  effort: fast                # codes the search's own vectors, as TMN-10 does
  search: {kind: predictive, criterion: ssd, range: 16}
  rate_control: fixed
  mode_decision: error-model
transport: {bitrate: 80k, framing: none, fec: {kind: reed-solomon, n: 88}, flush: true}
channel: {kind: rayleigh, doppler: 62, bitrate: 80k}
decoder: {concealment: copy}

schemes:
  one: {}
  ten: {encoder.references: 10}    # unsorted, so that each GOB can be decoded alone, as in II-C

sweep:
  channel.ebn0: [14, 18, 22, 26, 30]
  encoder.mode_decision.kappa: [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
  transport.fec.k: [32, 40, 48, 56, 64, 72, 80, 88]

trials: 30                    # as in the paper; the strongest codes need far more to be trusted

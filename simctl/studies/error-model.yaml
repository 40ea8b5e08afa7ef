# Long-term memory and the κ error model under fading: Figure 9 of Wiegand et al. 2000.
# Time on two cores: 3.1 min
# For each count of references and Eb/N0, read the best over κ and the code rate.
# The strongest codes fail so rarely that they need many trials.
# For the publication's own set-up, see wiegand-fading.

source: {path: carphone, skip: 3}
encoder: {annexes: [D, F, I, J, T], overlap_hints: false, mode_decision: error-model}
transport: {bitrate: 80k, framing: none, fec: reed-solomon, flush: true}
channel: rayleigh
decoder: {concealment: copy}

sweep:
  encoder.references: [1, 10]
  channel.ebn0: [14, 18, 22, 26, 30]
  encoder.mode_decision.kappa: [0, 0.02, 0.05, 0.1, 0.2, 0.5]
  transport.fec.k: [40, 48, 56, 64, 72]

trials: {min: 60, max: 1e6, precision: 0.5}

# How much of 80 kbit/s to spend on Reed-Solomon parity under fading: Wiegand et al. 2000, Figure 8.
# Time on two cores: 51 s
# The strongest code fails so rarely that it needs over 100,000 trials.

source: {path: carphone, skip: 3}
encoder: {intra_refresh: {kind: cyclic, rate: 0.05}}
transport: {bitrate: 80k, framing: none, fec: {kind: reed-solomon, n: 88}}
channel: {kind: rayleigh, doppler: 62, bitrate: 80k}
decoder: {concealment: copy}

sweep:
  transport.fec.k: [32, 40, 48, 56, 64, 72, 80, 88]
  channel.ebn0: [14, 18, 22, 26, 30]

trials: {min: 300, max: 1e6, precision: 0.5}

# Where to begin slices when a wrong bit loses one: chapter 4 of Côté 1999.
# Time on two cores: 12 s
# For the publication's own set-up, see cote-markers.

source: {path: carphone, skip: 3}
encoder: {mode_decision: threshold}
transport: {bitrate: 64k, framing: h223}    # each marker also pays for a packet
channel: bsc

schemes:
  gob: {}
  macroblocks: {encoder.sync: {kind: macroblocks, every: 5}}   # both as in Table 4.1 at 1e-4
  bits: {encoder.sync: {kind: bits, every: 240}}
  rd: {encoder.sync: rd}

sweep:
  channel.ber: [1e-5, 5e-5, 1e-4, 5e-4, 1e-3]

trials: 300

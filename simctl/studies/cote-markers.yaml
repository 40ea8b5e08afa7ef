# Côté 1999, 4.5, in the thesis's set-up: where to begin slices when a wrong bit loses one.
# Time on two cores: 18 s
# Tables 4.1 and 4.2 pair each count of slices, and each size, with the error rate in the same place.

source: {path: carphone, resize: qcif, skip: 3}
encoder: {bitrate: 48k, mode_decision: threshold}    # the framing comes on top
transport: {framing: {kind: h223, golay: true}}
channel: bsc

schemes:
  gob: {}
  rd: {encoder.sync: rd}
  adaptive: {encoder.sync: {kind: rd, adaptive: true}}
  slices: {encoder.sync: slices, sweep: {encoder.sync.count: [10, 16, 20, 28, 32]}}
  bits: {encoder.sync: bits, sweep: {encoder.sync.every: [480, 300, 240, 171, 150]}}

sweep:
  channel.ber: [1e-5, 5e-5, 1e-4, 5e-4, 1e-3]

trials: 300

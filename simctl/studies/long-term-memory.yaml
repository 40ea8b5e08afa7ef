# Rate against quality with 1 to 50 reference pictures (Wiegand et al. 2000, Figure 5).
# Time on two cores: 12 s
# For the publication's own set-up, see wiegand-memory.

source: {path: carphone, skip: 3}
encoder:
  annexes: [D, F, I, J, T]
  overlap_hints: false        # they cost bits, and FFmpeg cannot play many references anyway
transport: {framing: none}    # so the rate on the wire is the stream's own

sweep:
  encoder.references: [1, 2, 10, 50]
  encoder.qp: [4, 6, 9, 13, 20]

trials: 1                     # the channel is ideal, so every trial is the same

# Wiegand et al. 2000, Figure 5, in the paper's set-up: the rate that long-term memory saves.
# Time on two cores: 12 s

source: {path: carphone, resize: qcif, rate: 25, skip: 3, unscored: 10}
encoder:
  annexes: [D, F, I, J, T]
  overlap_hints: false        # they cost bits, and only FFmpeg needs them
  effort: fast                # codes the search's own vectors, as TMN-10 does
  search: {kind: predictive, criterion: ssd, range: 16}
  rate_control: fixed
transport: {framing: none}

schemes:
  one: {}
  ten: {encoder: {references: 10, sorted_references: 3}}
  fifty: {encoder: {references: 50, sorted_references: 3}}

sweep:
  encoder.bitrate: [20k, 30k, 40k, 50k, 60k, 80k, 100k]

trials: 1                     # the channel is ideal, so every trial is the same

# What each motion search gives in the encoder, at an equal rate. `simctl motion` has the open loop.
# Time on two cores: 9 s

source: {path: carphone, skip: 3}
encoder:
  bitrate: 48k
  effort: fast                # codes the search's own vectors, and tries no others
transport: {framing: none}    # so the rate on the wire is the stream's own

sweep:
  encoder.search:
    [full, predictive, simplex, diamond, logarithmic, three-step, one-at-a-time, cross,
     hierarchical, subsampled, subsampled-field]

trials: 1                     # the channel is ideal, so every trial is the same

# Côté 1999, 8.4, in the thesis's set-up: markers and modes decided jointly, over H.223.
# Time on two cores: 16 s

source: {path: carphone, resize: qcif, skip: 3}
encoder: {bitrate: 48k}                                # the framing comes on top
transport: {framing: {kind: h223, golay: true}}
channel: bsc

schemes:
  anchor:
    encoder.intra_refresh: {kind: random, rate: 0.2}
    sweep: {channel.ber: [1e-5, 5e-5, 1e-4, 5e-4, 1e-3]}
  joint:                                               # told each error rate, rightly or wrongly
    encoder: {sync: rd, mode_decision: propagated}
    sweep:
      channel.ber: [1e-5, 5e-5, 1e-4, 5e-4, 1e-3]
      encoder.mode_decision.ber: [1e-5, 5e-5, 1e-4, 5e-4, 1e-3]
  anchor-wcdma-3:
    encoder.intra_refresh: {kind: random, rate: 0.2}
    channel: {kind: gilbert-elliott, preset: wcdma-3}
  joint-wcdma-3:                                       # told the mean error rate of Table 8.2
    encoder: {sync: rd, mode_decision: {kind: propagated, ber: 9.73e-4}}
    channel: {kind: gilbert-elliott, preset: wcdma-3}
  anchor-wcdma-6:
    encoder.intra_refresh: {kind: random, rate: 0.2}
    channel: {kind: gilbert-elliott, preset: wcdma-6}
  joint-wcdma-6:
    encoder: {sync: rd, mode_decision: {kind: propagated, ber: 9.37e-5}}
    channel: {kind: gilbert-elliott, preset: wcdma-6}

trials: 500

# Markers and modes decided jointly, over H.223, and with wrong assumptions: chapter 8 of Côté 1999.
# Time on two cores: 15 s
# For the publication's own set-up, see cote-mobile.

source: {path: carphone, skip: 3}
transport: {bitrate: 64k, framing: h223}

schemes:
  anchor: {encoder.intra_refresh: {kind: random, rate: 0.2}}
  joint: {encoder: {sync: rd, mode_decision: propagated}}
  semi-fixed:
    encoder: {sync: rd, mode_decision: propagated, entropy: semi-fixed}
    decoder.damaged: decode
  assumes-1e-5: {encoder: {sync: rd, mode_decision: {kind: propagated, ber: 1e-5}}}
  assumes-1e-3: {encoder: {sync: rd, mode_decision: {kind: propagated, ber: 1e-3}}}
  assumes-copy: {encoder: {sync: rd, mode_decision: {kind: propagated, concealment: copy}}}

sweep:
  channel:
    - {kind: bsc, ber: 1e-5}
    - {kind: bsc, ber: 1e-4}
    - {kind: bsc, ber: 1e-3}
    - {kind: gilbert-elliott, preset: wcdma-3}
    - {kind: gilbert-elliott, preset: wcdma-6}

trials: {min: 1000, precision: 0.5}

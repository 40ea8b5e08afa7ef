# Concealment with ten references, as macroblocks are lost at random (Al-Mualla et al. 2002, 10.5).
# Time on two cores: 16 s

source: {path: carphone, skip: 3}
encoder:
  qp: 10
  references: 10
  search: {kind: full, half_pel: false}
transport: {loses: macroblocks}
channel: {kind: bernoulli, loss: 0.3}

sweep:
  decoder.concealment:
    - {kind: multi-reference, missing: zero, sides: all, spatial: zero, temporal: zero}
    - {kind: multi-reference, missing: zero, sides: all, spatial: zero, temporal: average}
    - {kind: multi-reference, missing: zero, sides: all, spatial: zero, temporal: boundary-match}
    - {kind: multi-reference, missing: zero, sides: all, spatial: zero, temporal: mfi}
    - {kind: multi-reference, missing: zero, sides: all, spatial: average, temporal: zero}
    - {kind: multi-reference, missing: zero, sides: all, spatial: average, temporal: average}
    - {kind: multi-reference, missing: zero, sides: all, spatial: average, temporal: boundary-match}
    - {kind: multi-reference, missing: zero, sides: all, spatial: average, temporal: mfi}
    - {kind: multi-reference, missing: zero, sides: all, spatial: boundary-match, temporal: zero}
    - {kind: multi-reference, missing: zero, sides: all, spatial: boundary-match, temporal: average}
    - {kind: multi-reference, missing: zero, sides: all, spatial: boundary-match, temporal: boundary-match}
    - {kind: multi-reference, missing: zero, sides: all, spatial: boundary-match, temporal: mfi}
    - {kind: multi-reference, missing: zero, sides: all, spatial: mfi, temporal: zero}
    - {kind: multi-reference, missing: zero, sides: all, spatial: mfi, temporal: average}
    - {kind: multi-reference, missing: zero, sides: all, spatial: mfi, temporal: boundary-match}
    - {kind: multi-reference, missing: zero, sides: all, spatial: mfi, temporal: mfi}
    - {kind: mfi-multihypothesis, missing: zero}
    - mfi-multihypothesis
    - best

trials: 200

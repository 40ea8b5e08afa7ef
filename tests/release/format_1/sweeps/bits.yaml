source: {path: carphone, frames: 8, skip: 4}
decoder: {concealment: copy}
schemes:
  bsc: {channel: {kind: bsc, ber: 3e-4}, transport.framing: h223}
  pattern: {channel: {kind: pattern, path: errors.txt}}
  fading:
    channel: {kind: rayleigh, ebn0: 14}
    transport: {framing: none, fec: {kind: reed-solomon, k: 72}}
  decoded:
    channel: {kind: gilbert-elliott, ber: 1e-3, burst: 10}
    transport.framing: none
    decoder.damaged: decode
trials: 4

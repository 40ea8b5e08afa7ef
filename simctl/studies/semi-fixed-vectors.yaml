# Semi-fixed-length vectors under unequal protection, at 9.6 kbit/s: chapter 5 of Côté 1999.
# Time on two cores: 30 s
# Only the vectors meet the channel. Take `spared` out, and raise the rate, to expose all.
# For the publication's own set-up, see cote-vectors.

source: {path: carphone, skip: 6}
transport: {bitrate: 9600, framing: none, fec: {kind: rcpc, spared: [headers, texture]}}
channel: bsc
decoder: {damaged: decode}

schemes:
  variable-length:
    encoder.entropy: partitioned
    transport.fec.vectors: 8/11
  semi-fixed:
    encoder.entropy: semi-fixed
    transport.fec: {vectors: 8/16, fixed: 8/10}

sweep:
  channel.ber: [0, 0.001, 0.005, 0.01, 0.02, 0.05]

trials: {min: 2000, precision: 0.5}

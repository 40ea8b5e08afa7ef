# Côté 1999, 5.3.2, in the thesis's set-up: semi-fixed-length vectors against H.263's own code.
# Time on two cores: 23 s
# Only the vectors meet the channel. The bursts stand in for the thesis's GSM pattern.

source: {path: carphone, resize: qcif, skip: 6}
transport: {bitrate: 9600, framing: none, fec: {kind: rcpc, rate: 1, spared: [headers, texture]}}
channel: bsc
decoder: {damaged: decode}

schemes:
  vlc-uncoded: {encoder.entropy: partitioned-vlc}
  semi-fixed-uncoded: {encoder.entropy: semi-fixed}
  vlc:                                                 # Table 5.5 (a)
    encoder.entropy: partitioned-vlc
    transport.fec.vectors: 8/11
  semi-fixed:
    encoder.entropy: semi-fixed
    transport.fec: {vectors: 8/16, fixed: 8/10}
  vlc-bursts:                                          # Table 5.5 (b)
    encoder.entropy: partitioned-vlc
    transport.fec.vectors: 8/12
    channel: {kind: gilbert-elliott, burst: 16}
  semi-fixed-bursts:
    encoder.entropy: semi-fixed
    transport.fec: {vectors: 8/24, fixed: 8/10}
    channel: {kind: gilbert-elliott, burst: 16}

sweep:
  channel.ber: [0.001, 0.005, 0.01, 0.02, 0.05]

trials: 1000

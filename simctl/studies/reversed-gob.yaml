# Half of each GOB written backwards, over WCDMA's error bursts: Table 1 of Li and Bie.
# Time on two cores: 18 s

source: {path: carphone, skip: 3}
transport: {bitrate: 64k, framing: none}    # the errors fall on the bare stream
channel: gilbert-elliott
decoder: {damaged: decode, localise: true}

schemes:
  baseline: {}
  reversed: {encoder.entropy: reversed}

sweep:
  channel.preset: [wcdma-1, wcdma-4, wcdma-2, wcdma-5, wcdma-3, wcdma-6]   # the paper's W1 to W6

trials: 1000

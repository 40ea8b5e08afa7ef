# A fixed rate against GCC and NADA, for a VP8 call on three modelled cellular links.
# Time on two cores: 3.6 min
# The traces come from a model, and from no real network. Put your own in their place.

source: {path: bigbuckbunny, resize: 480x270, duration: 20s}
encoder: {codec: vp8}
transport: {framing: rtp-payload}
network: {delay: 40ms, queue: 100kB}
feedback: webrtc

schemes:
  # A controller with no room to move has the others' encoder and pacer, and can be predicted.
  fixed: {congestion: {kind: nada, start: 600k, min: 600k, max: 600k, degrade: none}}
  gcc: {congestion: gcc}
  nada: {congestion: nada}

sweep:
  network.capacity.path: [cellular-walking, cellular-driving, cellular-weak]

trials: 50
predictions: 400

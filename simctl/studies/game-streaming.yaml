# What repairs a game stream within 50 ms: parity, resending, invalidation, keys or refresh.
# Time on two cores: 2.3 min
# This is Moonlight's 720p at 10 Mbit/s on a link of 20, at a quarter of the pixels, rates and MTU.

# The stream's defaults are from moonlight-qt's streamingpreferences.cpp and session.cpp.
# The parity is from Sunshine's config.cpp and stream.cpp, and moonlight-common-c's SdpGenerator.c.
# The buffer and invalidation are from Sunshine's nvenc_base.cpp. The network is our choice.
source: {path: bigbuckbunny, resize: 640x360, rate: 60, duration: 2s}
# x264 raises so small a buffer to one picture, which is Sunshine's.
encoder: {codec: h264, options: {bufsize: 1000}}
transport: {bitrate: 2.5M, mtu: 360}
channel: {kind: gilbert, loss: 2%}
network: {delay: 10ms, capacity: 5M}
playout: {kind: deadline, latency: 50ms}
decoder: {concealment: freeze}

schemes:
  key-pictures:
    feedback: {kind: keyframe, live: true}
  invalidation:
    feedback: nack                  # reports a loss, and resends nothing
  parity-keys:
    feedback: {kind: keyframe, live: true}
    transport.fec: {kind: erasure, overhead: 20%, min_parity: 2}
  sunshine:
    feedback: nack
    transport.fec: {kind: erasure, overhead: 20%, min_parity: 2}
  resend:
    feedback: {kind: webrtc, recovery: reference}
    network.pacing: 2               # WebRTC's own pacer would be too slow for 50 ms
  intra-refresh:
    encoder.intra_refresh: {kind: cyclic, rate: 1/30}
    decoder.concealment: median

sweep:
  channel.burst: [1ms, 10ms]

trials: 80

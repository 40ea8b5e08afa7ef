source: {path: carphone, frames: 20, resize: 64x48}
encoder: {codec: vp8}
transport: {bitrate: 100k, framing: rtp-payload}
channel: {kind: gilbert, loss: 10%, burst: 2}
network: {delay: 30ms}
schemes:
  webrtc: {feedback: webrtc, network: {jitter: 5ms, capacity: {path: link.csv}}}
  keyframe: {feedback: keyframe, encoder.temporal_layers: 2}
  srt: {feedback: srt, transport.framing: srt, playout.latency: 150ms}
  trace: {channel: {kind: trace, path: losses.txt}, encoder.codec: h264}
  untimed: {network: null}
trials: 5
metrics: [psnr, ssim]
record: pictures

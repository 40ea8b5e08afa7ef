# A one-way radio link: wfb-ng's blocks of 8 in 12, against other ways to spend the same rate.
# Time on two cores: 72 s
# This is 720p at 6 Mbit/s over a link of 8, at a quarter of the pixels, rates and packet size.

# The blocks are from wfb-ng's master.cfg, the video from its fpv-camera.service, and the link's
# rate (MCS 1) from its wfb-ng-std-draft.md. The fades and the deadline are our choice.
# A real receiver shows a late picture late.
source: {path: bigbuckbunny, resize: 640x360, rate: 30, duration: 4s}
# A buffer of about three pictures lets a key picture cross the link in time.
encoder: {codec: h264, intra_period: 60, options: {bufsize: 100k}}
transport: {bitrate: 1.5M, mtu: 357}
channel: {kind: gilbert, loss: 5%}
network: {capacity: 2M}
playout: {kind: deadline, latency: 100ms}
decoder: {concealment: median}

schemes:
  wfb-ng: {transport.fec: {kind: erasure, n: 12, k: 8}}
  none: {}
  32-in-48: {transport.fec: {kind: erasure, n: 48, k: 32}}
  each-picture: {transport.fec: {kind: erasure, overhead: 50%}}
  sliding: {transport.fec: {kind: sliding, window: 32, overhead: 50%}}

sweep:
  channel.burst: [2ms, 10ms, 50ms]

trials: 80
predictions: 2000

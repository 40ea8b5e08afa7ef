# How much FEC an H.264 call needs under burst loss, if each picture must be shown within 200 ms.
# Time on two cores: 47 s

source: {path: bigbuckbunny, resize: 640x360, duration: 5s}   # or just {path: mine.mp4}
encoder: {codec: h264, intra_period: 50}      # a key picture in every 50
transport: {bitrate: 800k}                    # packet headers and parity come out of this
channel: {kind: gilbert, loss: 5%, burst: 2}  # or your own: {kind: trace, path: losses.txt}
network: {delay: 40ms}                        # one way
playout: {kind: deadline, latency: 200ms}     # from capture to screen
decoder: {concealment: median}                # decodes on; or freeze, as a browser does

schemes:
  none: {}
  of-6:                                       # in each group of n packets, k carry video
    transport.fec: {kind: erasure, n: 6}      # an ideal code, such as Reed-Solomon
    sweep: {transport.fec.k: [5, 4, 3]}
  of-12:                                      # a longer group is stronger, but may end too late
    transport.fec: {kind: erasure, n: 12}
    sweep: {transport.fec.k: [10, 8, 6]}

trials: 200
predictions: 4000                             # trials without pixels, which narrow the intervals

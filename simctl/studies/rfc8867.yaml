# GCC and NADA in the test cases 5.1, 5.2, 5.4, 5.5 and 5.6 of RFC 8867.
# Time on two cores: 5.2 min
# Each scheme is a case, so read the summary and the time lines, and not the differences. The report
# draws the start of two cases. For a controller's whole time lines, give one of its points to
# `simctl replay DIR --side-by-side --point ID --median -o cases.pdf`. Only one call has pictures.
# There is no audio, and the queue is 300 ms at the mean capacity.

source: {path: bigbuckbunny, resize: 480x270, rate: 30, duration: 120s}
encoder: {codec: vp8}
transport: {framing: rtp-payload}
network: {delay: 50ms, queue: 300ms}
feedback: webrtc
congestion: {kind: gcc, start: 150k, min: 150k, max: 1.5M}

schemes:
  5.1 steps:
    source.duration: 100s
    network.capacity: [[0s, 1M], [40s, 2.5M], [60s, 600k], [80s, 1M]]
  5.2 steps, two calls:
    source.duration: 125s
    network.capacity: [[0s, 4M], [25s, 2M], [50s, 3.5M], [75s, 1M], [100s, 2M]]
    network.competing: [{kind: video}]
  5.4 three calls:
    network.capacity: 3.5M
    network.competing: [{kind: video, start: 20s}, {kind: video, start: 40s}]
  5.5 five round trips:
    source.duration: 300s
    network.capacity: 4M
    network.delay: 10ms
    network.competing:
      - {kind: video, start: 10s, delay: 25ms}
      - {kind: video, start: 20s, delay: 50ms}
      - {kind: video, start: 30s, delay: 100ms}
      - {kind: video, start: 40s, delay: 150ms}
  5.6 a long TCP flow:   # which begins with the call, and not 5 s before it
    network.capacity: 2M
    network.competing: [{kind: tcp}]

sweep:
  congestion.kind: [gcc, nada]

trials: 4

# Yang 2012, Tables 3.3 to 3.11, on H.264 as there: what each subset of four descriptions is worth.
# Time on two cores: 7 s
# 0 and 1 are the even pictures' columns, 2 and 3 the odd pictures'.

source: {path: carphone}
encoder: {codec: h264, qp: 18, intra_period: 30}
transport: {packets: picture, mtu: 65535}    # a subframe is a packet
decoder: {concealment: copy}
descriptions: polyphase

sweep:
  descriptions.drop: [
    [],
    [0], [1], [2], [3],
    [0, 1], [2, 3], [0, 2], [1, 3], [0, 3], [1, 2],
    [1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2],
  ]

trials: 1

# What each subset of four descriptions is worth: Tables 3.3 to 3.11 of Yang 2012.
# Time on two cores: 9 s
# 0 and 1 are the even pictures' columns, 2 and 3 the odd pictures'.
# For the publication's own set-up, see yang-subsets.

source: {path: carphone}
encoder: {qp: 3, intra_period: 30, annexes: [I, T], sync: none}
transport: {packets: picture, mtu: 65535}
descriptions: polyphase

sweep:
  descriptions.drop: [
    [],
    [0], [1], [2], [3],
    [0, 1], [2, 3], [0, 2], [1, 3], [0, 3], [1, 2],
    [1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2],
  ]

trials: 1

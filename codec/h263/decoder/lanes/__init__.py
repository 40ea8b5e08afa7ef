"""Decodes and scores many receivers of one stream at once, one in each SIMD lane.

This serves a concealment that only chooses motion vectors, and equals `H263Decoder` exactly. Read
`decoder.py` first. `repairs.py` works out beforehand how each lane conceals its losses,
`reconstruction.py` writes a macroblock's pixels, and `errors.py` measures them. Pictures and sets
of lanes are as in `codec/dsp/lanes.py`.
"""

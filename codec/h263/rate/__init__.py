"""TMN-8 rate control for the H.263 encoder (Côté 1999, 2.5.3).

Read `picture_layer.py` first, which sets each picture's target in bits. `macroblock_layer.py` then
chooses each macroblock's QP to meet that target.
"""

"""The H.263 encoder, which turns source pictures into coded segments (GOBs or slices).

Read `encoder.py` first. From there, each of these modules calls the next:

- `coding_loop.py` searches, codes and reconstructs, with references from `reference_history.py`.
- `quantiser_control.py` chooses the QP, and `picture_coder.py` codes one picture.
- `segment_coder.py` loops over the macroblocks, places the markers and writes the bits.
- `macroblock_coder.py` chooses which modes to try, and `mode_decision.py` keeps the cheapest.
- `inter_coder.py` and `intra_coder.py` code one candidate, and `levels.py` quantises a block.

`settings.py` and `effort.py` hold the options, and `picture_parameters.py` the tuples that the
kernels share. `four_vectors.py` and `vector_refinement.py` find further motion vectors to try.
Loss-aware coding begins in `end_to_end_distortion.py`.

The cost of a candidate is SSD + λ × bits, where SSD is the sum of squared differences from the
source. Motion vectors are in half pixels. A picture is a flat array of 4:2:0 bytes, padded to whole
macroblocks.
"""

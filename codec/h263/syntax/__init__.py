"""The H.263 bitstream syntax: writing and reading each layer, for the encoder and the decoder.

Read `formats.py` first, and then the layers from the top: `picture_layer.py`, `segment_headers.py`,
`macroblock_layer.py` and `block_layer.py`. A segment is what lies between two start codes: a slice,
or one or more groups of blocks (GOBs).

- `tables.py` has the Recommendation's tables, `codes.py` the look-ups derived from them, and
  `bits.py` the bit reader and writer.
- `picture_syntax.py` gives kernels a picture's type and optional modes.
- `motion.py`, `semi_fixed_code.py` and `vector_bits.py` code motion vectors and count their bits.
- `quantiser.py`, `scans.py`, `advanced_intra.py` and `residuals.py` turn levels into residuals.
- `reading.py` has what the entropy modes share when they parse damaged segments, and `parsed.py`
  the result of parsing.
- `windows.py` finds the area that each segment may predict from (Annex R).
- `halves.py` splits a residual between two descriptions, and joins it again.
"""

"""The H.263 decoder, which parses and reconstructs streams with losses and bit errors.

Read `plain.py` first. It joins the two stages: `parser.py` turns bytes into macroblocks and
residuals, and `decoder.py` turns those into pixels. Both can work for several receivers at once.

- `headers.py` finds a picture's segments and its type for the parser.
- `reconstruct.py`, `compensation.py`, `localisation.py` and `deblocking.py` work on pixels.
- `parsed_stream.py` parses a stream once for all its trials, and `parses.py` keeps the result. Its
  shortcuts are in `lost_headers.py`, `damaged_stream.py` and `lanes/`.
- `report_reader.py` tells a sender which macroblocks a receiver could decode.
- `stream_file.py` and `timing.py` read a stream from a file.
"""

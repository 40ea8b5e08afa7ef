"""Reads the coded stream of a user's own file, for `encoder.codec: copy` and `simctl decode`.

Read `clip.py` first. It loads a file as a `CodedClip`: the stream to send, and the pictures to
score it against. `reading.py` splits the file into pictures and slices, with `h263.py` for that
codec. `length.py` cuts or repeats it, and `reference.py` loads and checks `source.reference`.
`refresh.py` counts the incomplete pictures of a stream that begins with no key picture. `codec.py`
is the entry in the table of codecs, and `damaged.py` decodes a file from which pictures or slices
are missing.
"""

"""Reads recorded packet losses and bit errors. Begin at `reader.py`, which tells the forms apart.

`packed` and `flag_list` read bare flags. `table_files` opens a `table`, in which `columns` finds
the losses. `logs` and `captures` give the packets that arrived, and `sequence` their gaps.
"""

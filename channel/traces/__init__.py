"""Reads recorded packet losses and bit errors from files of many formats.

Begin at `reader.py`. It unpacks a file, detects its format, and hands it to one of these:

- `packed`: packed bits, and the forms of ITU-T G.191.
- `value_list`, `delimited`, `json_file`, `npy` and `parquet`: each gives a `table.Table`, in which
  `columns` finds the flags or the sequence numbers.
- `ping`, `evalvid` and `rtp`: logs and captures of the packets that arrived.

`sequence` turns the numbers of the packets that arrived into losses.
"""

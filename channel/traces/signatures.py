"""Recognises kinds of file by the magic bytes with which they begin.

Packed bits can begin with anything, so each pattern is long enough not to turn up in them.
"""

import re

_READABLE = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00|\x5d\x00\x00.{4}\xff{6}",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "lz4": rb"\x04\x22\x4d\x18",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar",
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1",
    "pcap": rb"\xa1\xb2(?:\xc3\xd4|\x3c\x4d)|(?:\xd4\xc3|\x4d\x3c)\xb2\xa1",
    "pcapng": rb"\x0a\x0d\x0d\x0a.{4}(?:\x1a\x2b\x3c\x4d|\x4d\x3c\x2b\x1a)",
    "rtpdump": rb"#!rtpplay1\.0",
}

_SAVE = "Save the trace as CSV or .npy."
_UNPACK = "Unpack it first."
_CONVERT = "Convert it with `editcap -F pcapng`."
_NO_TRACE = "channel.path takes a record of losses; a clip goes in source.path."

# What each is, and what to do about it.
_UNREADABLE = {
    rb"\x80[\x04\x05]\x95.{5}\x00{3}|\x80[\x02\x03](?:[\]}]q\x00|c[a-z_.]+\n|\([KIJ\x88\x89])": (
        f"a Python pickle, which is never opened, because that can run code. {_SAVE}"
    ),
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file. {_SAVE}",
    rb"\x89HDF\r\n": f"an HDF5 file. {_SAVE}",
    rb"ARROW1|FEA1": f"an Arrow or Feather file. {_SAVE}",
    rb"SQLite format 3|.{8}DUCK": f"a database. {_SAVE}",
    rb"RD[ABX][23]\n|X\n\x00\x00\x00[\x02\x03]": f"a file of R's. {_SAVE}",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file. Save the sheet as CSV.",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive. {_UNPACK}",
    rb"\x1f\x9d\x90|LZIP\x01|\x89LZO|\xff\x06\x00\x00sNaPpY": f"packed in a rare way. {_UNPACK}",
    rb"snoop\x00|GMBU|XCP\x00|\x34\xcd\xb2\xa1|\xa1\xb2\xcd\x34": (
        f"a capture in a rare format. {_CONVERT}"
    ),
    rb"\x89PNG|\xff\xd8\xff[\xdb\xe0-\xef]|GIF8[79]a|II\*\x00|MM\x00\*": f"a picture. {_NO_TRACE}",
    rb".{4}ftyp|\x1a\x45\xdf\xa3|RIFF|OggS|fLaC|ID3[\x02-\x04]|FLV\x01|DKIF|YUV4MPEG2"
    rb"|(?:G.{187}){4}|\x00\x00\x00\x01(?:\x67[\x42\x4d\x58\x64]|\x40\x01\x0c)": (
        f"video or sound. {_NO_TRACE}"
    ),
    rb"%PDF-": f"a PDF document. {_SAVE}",
    rb"\x7fELF": "a program, not a trace.",
}


def readable_kind(head: bytes) -> str | None:
    """Returns the kind of binary file or archive that begins so, if there is a reader for it."""
    return next((kind for kind, magic in _READABLE.items() if re.match(magic, head, re.S)), None)


def unreadable_kind(head: bytes) -> str | None:
    """Returns the rest of the sentence "The file is ...", for a known kind that has no reader."""
    return next((what for magic, what in _UNREADABLE.items() if re.match(magic, head, re.S)), None)

"""Reads a trace of lost packets, or a pattern of wrong bits, whatever its form."""

import logging
from pathlib import Path

from channel.arrays import Flags
from channel.errors import TraceError
from channel.traces.captures import read_capture
from channel.traces.columns import read_table
from channel.traces.compression import TraceFile, unpacked
from channel.traces.contents import Arrivals, Contents, FlagColumn, Losses
from channel.traces.delimited import table_in
from channel.traces.json_file import is_json, json_table
from channel.traces.limits import MAX_BYTES, check_size
from channel.traces.logs import read_log
from channel.traces.npy import npy_table
from channel.traces.options import TraceOptions
from channel.traces.other_logs import refuse_other_logs
from channel.traces.packed import PACKED_FORMATS, read_packed, read_symbols
from channel.traces.parquet import parquet_table
from channel.traces.sequence import losses_among, losses_between
from channel.traces.signatures import readable_kind, unreadable_kind
from channel.traces.text import Text, as_text

logger = logging.getLogger(__name__)

# A capture is mostly payload, which is not kept.
MAX_CAPTURE_BYTES = 16 << 30

_CAPTURES = ("pcap", "pcapng", "rtpdump")
_TABLE_READERS = {"npy": npy_table, "parquet": parquet_table}


def read_losses(path: Path, options: TraceOptions, sent: Path | None = None) -> Flags:
    """Returns whether each packet was lost. `sent` is the sender's record, if there is one."""
    if sent and options.format not in ("auto", "sequence"):
        raise TraceError("channel.sent goes with sequence numbers: drop channel.format.")
    options = options._replace(format="sequence") if sent else options
    contents = _read(path, options)
    if sent:
        sent_contents = _read(sent, options)
        if not isinstance(contents, Arrivals) or not isinstance(sent_contents, Arrivals):
            which = sent if isinstance(contents, Arrivals) else path
            raise TraceError(f"{which} says by itself what was sent: drop channel.sent.")
        return losses_among(str(path), contents, str(sent), sent_contents)
    if not isinstance(contents, Arrivals):
        return _flags(path, contents, options)
    if contents.needs_sent:
        raise TraceError(
            f"{path} has IP's packet ids, which a sender need not use in a row. Name the "
            "sender's dump with channel.sent."
        )
    lost = losses_between(str(path), contents)
    if contents.notice:
        logger.warning("%s %s", path.name, contents.notice)
    return lost


def read_bit_errors(path: Path, options: TraceOptions) -> Flags:
    """Returns whether each bit was wrong."""
    contents = _read(path, options)
    if isinstance(contents, Arrivals) or (isinstance(contents, Losses) and contents.of_packets):
        raise TraceError(
            f"{path} records packets, and a pattern needs a flag for each bit. To lose packets, "
            "use channel: trace."
        )
    return _flags(path, contents, options)


def _flags(path: Path, contents: FlagColumn | Losses, options: TraceOptions) -> Flags:
    """Applies the polarity, and returns flags that are true for a loss or an error."""
    if isinstance(contents, Losses):
        return contents.lost
    if contents.arrival_name and not options.zero_is_lost:
        logger.warning(
            "The column of %s is called %r, so 0 is taken as the mark of a loss.",
            path.name,
            contents.arrival_name,
        )
    return ~contents.ones if options.zero_is_lost or contents.arrival_name else contents.ones


def _read(path: Path, options: TraceOptions) -> Contents:
    with unpacked(path) as file:
        contents = _contents(file, options)
    if not len(contents[0]):
        raise TraceError(f"{path} holds no flags.")
    if options.zero_is_lost and not isinstance(contents, FlagColumn):
        raise TraceError(f"{path} says by itself what is lost or wrong: drop channel.polarity.")
    return contents


def _contents(file: TraceFile, options: TraceOptions) -> Contents:
    """Detects the file's format, and reads it with the matching reader."""
    if what := unreadable_kind(file.head):
        raise TraceError(f"{file.name} is {what}")
    kind = readable_kind(file.head)
    form = options.format
    if kind and form not in ("auto", "sequence"):
        raise TraceError(f"{file.name} is a {kind} file, not {form}: drop channel.format.")
    if kind in _CAPTURES:
        check_size(file.name, file.size, MAX_CAPTURE_BYTES, "a capture")
        _refuse_unused(file, "a capture", options, takes="ssrc")
        return read_capture(file, kind, options)
    check_size(file.name, file.size, MAX_BYTES, "a trace")
    if kind:
        _refuse_unused(file, "no capture", options, takes="column")
        return read_table(file.name, _TABLE_READERS[kind](file), options)
    # Blanks alone would pass for G.191's erased frames.
    if not file.size or (form == "auto" and not file.head.strip() and file.size == len(file.head)):
        raise TraceError(f"{file.name} holds no flags.")
    if (lost := read_symbols(file, form)) is not None:
        _refuse_unused(file, "in G.191's symbols", options)
        return Losses(lost)
    if form not in PACKED_FORMATS and (text := as_text(file)):
        return _text_contents(text, options)
    if form in ("text", "sequence"):
        wanted = "text" if form == "text" else "a list, table or capture of sequence numbers"
        raise TraceError(f"{file.name} is not {wanted}: it is binary, and of no known kind.")
    _refuse_unused(file, "binary, and of no known kind", options)
    return FlagColumn(read_packed(file, form))


def _text_contents(text: Text, options: TraceOptions) -> Contents:
    refuse_other_logs(text)
    if log := read_log(text):
        _refuse_unused(text.file, "a log", options)
        return log
    _refuse_unused(text.file, "no capture", options, takes="column")
    table = json_table(text) if is_json(text) else table_in(text, options.column is not None)
    return read_table(text.name, table, options)


def _refuse_unused(file: TraceFile, what: str, options: TraceOptions, takes: str = "") -> None:
    """Raises a TraceError if `column` or `ssrc` is set, unless it is the one the format `takes`."""
    for key in ("column", "ssrc"):
        if key != takes and getattr(options, key) is not None:
            raise TraceError(f"{file.name} is {what}: drop channel.{key}.")

"""Reads a trace of lost packets, or a pattern of wrong bits, whatever its form."""

import logging
import re
from pathlib import Path

import numpy as np

from channel.arrays import Flags
from channel.errors import TraceError
from channel.traces.captures import read_capture
from channel.traces.columns import read_table, refuse_capacity
from channel.traces.compression import TraceFile, unpacked
from channel.traces.contents import Arrivals, Contents, FlagColumn, Losses
from channel.traces.flag_list import read_flag_list
from channel.traces.limits import MAX_BYTES, check_size
from channel.traces.logs import read_log
from channel.traces.options import TABLE_FORMATS, TraceOptions
from channel.traces.packed import BIT_ORDERS, read_packed, read_symbols
from channel.traces.sequence import losses_among, losses_between
from channel.traces.table_files import npy_array, table_of
from channel.traces.text import as_text

logger = logging.getLogger(__name__)

# A capture is mostly payload, which is not kept.
MAX_CAPTURE_BYTES = 16 << 30
_LINK_LOG = re.compile(
    r'bits/sec|"test_start"|"trace_pattern"|^\d{14}(?:,[^,\n]*){5},[0-9.]+-', re.M
)
_IF_BINARY = (
    "If it holds eight flags a byte, set channel.format to packed-lsb (G.191's compact form) or "
    "packed-msb. Otherwise save it as CSV or .npy."
)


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
    """Tells the file's form, and reads it with the matching reader."""
    form = options.format

    def takes(*keys: str) -> None:
        for key in {"column", "ssrc", "stream"}.difference(keys):
            if getattr(options, key) is not None:
                raise TraceError(f"channel.{key} does not apply to a file like {file.name}.")

    is_table = file.kind in ("npy", "parquet") and form in TABLE_FORMATS
    if file.kind and not (is_table or form in ("auto", "sequence")):
        raise TraceError(f"{file.name} is a {file.kind} file, not {form}: drop channel.format.")
    if file.kind in ("pcap", "pcapng", "rtpdump"):
        check_size(file.name, file.size, MAX_CAPTURE_BYTES, "a capture")
        takes("ssrc", "stream")
        return read_capture(file, file.kind, options)
    check_size(file.name, file.size, MAX_BYTES, "a trace")
    text, is_plain = None, options.column is None and form not in TABLE_FORMATS
    found: Contents | None = None
    if form in BIT_ORDERS:
        found = FlagColumn(read_packed(file, form))
    elif (lost := read_symbols(file, form)) is not None:
        found = Losses(lost)
    elif file.kind == "npy" and is_plain:
        array = npy_array(file)
        found = FlagColumn(np.array(array)) if array.dtype == bool and array.ndim == 1 else None
    elif not file.kind:
        text = as_text(file, _IF_BINARY)
        if _LINK_LOG.search(text.head):
            sign = "it is iperf's or OpenNetLab's, with a rate for each stretch of time"
            refuse_capacity(text.name, sign, "A share of loss goes to channel: bernoulli.")
        found = None if form == "round-trips" else read_log(text)
        if is_plain and not found and (ones := read_flag_list(text)) is not None:
            found = FlagColumn(ones)
    if found:
        takes()
        return found
    takes("column")
    with table_of(text or file) as table:
        return read_table(table, options)

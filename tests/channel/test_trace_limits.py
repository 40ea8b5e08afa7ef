"""Small files that unpack to a great deal are refused, in a process with little memory."""

import gzip
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import traces

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]

# The cap is on top of what the imports have reserved.
READER = """
import re, resource, sys
from pathlib import Path
from channel.errors import TraceError
from channel.traces.reader import TraceOptions, read_losses

used = int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (used + (1500 << 20),) * 2)
for name in sys.argv[1:]:
    try:
        print(name, len(read_losses(Path(name), TraceOptions())), "flags")
    except TraceError as error:
        print(error)
"""


def repeated(start, piece, mebibytes):
    """gzip's members may follow one another, so one is compressed and then repeated."""
    return gzip.compress(start) + gzip.compress(piece * (2**20 // len(piece))) * mebibytes


def test_every_reader_refuses_past_its_limit(tmp_path):
    record = traces.pcap([b"x"])
    bombs = {
        "bytes": repeated(b"", b"0", 2000),
        "flags": repeated(b"", b"01", 100),
        "rows": repeated(b"seq,lost\n", b"5,0\n", 100),
        "line": repeated(b"5", b" 5", 100),
        "columns": repeated(b"a," * 2000 + b"a\n", b"0," * 2000 + b"0\n", 1),
        "g191": repeated(b"", b"\x21\x6b", 100),
        "json": repeated(b"[[0]", b",[0]", 100),
        "ping": repeated(b"PING a (b) 56(84) bytes of data.\n", b"\n", 100),
        "evalvid": repeated(b"0.04 id 5 udp 1000\n", b"\n", 100),
        "pcap": repeated(record[:24], record[24:], 300),
        "npy": gzip.compress(traces.npy(np.zeros(20_000_000, np.uint8)), 1),
        "gap": b"seq\n1\n2\n3\n4000000000000\n",
    }
    for name, data in bombs.items():
        (tmp_path / name).write_bytes(data)
    pq.write_table(pa.table({"lost": np.zeros(20_000_000, bool)}), tmp_path / "parquet")
    command = [sys.executable, "-c", READER, *bombs, "parquet"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    messages = done.stdout.splitlines()
    assert len(messages) == len(bombs) + 1
    assert [message for message in messages if "the limit" not in message] == []

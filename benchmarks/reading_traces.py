"""The time and memory that `simctl check` takes on large traces, beside a small one's."""

import argparse
import statistics
import struct
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import machine, simctl

PACKETS = 10_000_000
SWEEP = "source.frames: 2\nchannel: trace"


def write_capture(file: Path, numbers: np.ndarray, payload: int) -> None:
    """RTP over UDP over bare IPv4, with these sequence numbers."""
    length = 40 + payload
    ip = struct.pack(">BBHIBBH8x", 0x45, 0, length, 0, 64, 17, 0)
    packet = ip + struct.pack(">4HBB10x", 4000, 5004, length - 20, 0, 0x80, 96) + bytes(payload)
    record = np.frombuffer(struct.pack("<4I", 0, 0, length, length) + packet, np.uint8)
    records = np.tile(record, (len(numbers), 1))
    records[:, 46:48] = numbers.astype(">u2")[:, None].view(np.uint8)
    with file.open("wb") as output:
        output.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101))
        records.tofile(output)


def write_traces(folder: Path) -> None:
    lost = np.random.default_rng(0).random(PACKETS) < 0.1
    arrived = np.flatnonzero(~lost)
    (folder / "0-small.txt").write_text("0001")
    np.save(folder / "flags.npy", lost)
    np.savetxt(folder / "flags-savetxt.txt", lost)
    table = pd.DataFrame({"seq": np.arange(PACKETS), "size": 1200, "lost": lost})
    table.to_csv(folder / "table.csv", index=False)
    table.to_parquet(folder / "table.parquet")
    table.lost.to_json(folder / "flags.json", orient="values")
    pd.Series(arrived % 65536).to_csv(folder / "numbers.txt.gz", index=False, header=False)
    with (folder / "ping.txt").open("w") as file:
        reply = "64 bytes from 192.0.2.1: icmp_seq={} ttl=57 time=11.2 ms\n"
        file.writelines(map(reply.format, (arrived % 65536).tolist()))
    write_capture(folder / "large-packets.pcap", arrived[:170_000], 1200)
    write_capture(folder / "small-packets.pcap", arrived, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as name:
        write_traces(folder := Path(name))
        files = sorted(folder.iterdir())
        (folder / "sweep.yaml").write_text(SWEEP)
        for file in files:
            words = "check", "--no-estimate", "sweep.yaml", "--set", f"channel.path={file.name}"
            runs = [simctl(*words, cwd=folder) for _ in range(rounds)]
            print(
                f"{file.name:22}{file.stat().st_size / 1e6:5.0f} MB"
                f"{statistics.median(run.seconds for run in runs):6.1f} s"
                f"{max(run.peak_bytes for run in runs) / 1e6:6.0f} MB of memory",
                flush=True,
            )
    print(machine())


if __name__ == "__main__":
    main()

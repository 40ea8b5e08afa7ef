"""Writes traces as other programs do. Captures are packed by hand, from the RFCs."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa

from channel.traces.options import TraceOptions
from channel.traces.reader import read_losses

ETHERNET, RAW_IP, LINUX_COOKED, LOOPBACK = 1, 101, 113, 0


def read(folder, data, name="trace", sent=None, **options):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    if sent is not None:
        (folder / "sent").write_bytes(sent.encode() if isinstance(sent, str) else sent)
    return read_losses(folder / name, TraceOptions(**options), sent and folder / "sent")


def lines(values):
    return "".join(f"{value}\n" for value in values)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def zipped(*contents):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, data in enumerate(contents):
            archive.writestr(f"traces/{number}.txt", data)
    return file.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("trace.txt")
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


def by_arrow(codec):
    def packed(data):
        with pa.CompressedOutputStream(sink := pa.BufferOutputStream(), codec) as stream:
            stream.write(data)
        return sink.getvalue().to_pybytes()

    return packed


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": by_arrow("zstd"),
    "lz4": by_arrow("lz4"),
    "zip": zipped,
    "tar.gz": tarred,
}


def rtp(number, ssrc=0x1234, payload=20, kind=96):
    return struct.pack(">BBHII", 0x80, kind, number % 65536, 0, ssrc) + bytes(payload)


def udp(payload, port=5004):
    return struct.pack(">4H", 4000, port, 8 + len(payload), 0) + payload


def ipv4(payload, protocol=17, options=b""):
    first, length = 0x45 + len(options) // 4, 20 + len(options) + len(payload)
    header = struct.pack(">BBHHHBBH", first, 0, length, 7, 0, 64, protocol, 0)
    return header + bytes([192, 0, 2, 1, 192, 0, 2, 2]) + options + payload


def ipv6(payload):
    address = bytes.fromhex("20010db8") + bytes(11)
    header = struct.pack(">IHBB", 6 << 28, len(payload), 17, 64)
    return header + address + b"\1" + address + b"\2" + payload


def ethernet(payload, kind="0800"):
    return bytes.fromhex("020000000001020000000002" + kind) + payload


def frames(numbers, **options):
    return [ethernet(ipv4(udp(rtp(number, **options)))) for number in numbers]


def pcap(packets, link=ETHERNET, order="<", magic=0xA1B2C3D4, kept=65535):
    header = struct.pack(f"{order}IHHiIII", magic, 2, 4, 0, 0, kept, link)
    return header + b"".join(
        struct.pack(f"{order}4I", at, 0, len(packet[:kept]), len(packet)) + packet[:kept]
        for at, packet in enumerate(packets)
    )


def pcapng(packets, links=(ETHERNET,), order="<"):
    """The packets are from the last interface."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + length + body + length

    blocks = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))]
    blocks += [block(1, struct.pack(f"{order}HHI", link, 0, 0)) for link in links]
    for packet in packets:
        header = struct.pack(f"{order}5I", len(links) - 1, 0, 0, len(packet), len(packet))
        blocks.append(block(6, header + packet))
    return b"".join(blocks)


def rtpdump(packets):
    records = (struct.pack(">HHI", len(each) + 8, len(each), 0) + each for each in packets)
    return b"#!rtpplay1.0 192.0.2.2/5004\n" + bytes(16) + b"".join(records)


def linux_ping(lost):
    reply = "64 bytes from 192.0.2.1: icmp_seq={} ttl=57 time=11.2 ms"
    return lines(
        [
            "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.",
            *map(reply.format, (np.flatnonzero(~lost) + 1) % 65536),
            "\n--- 192.0.2.1 ping statistics ---",
            f"{len(lost)} packets transmitted, {(~lost).sum()} received, 9% packet loss, time 9ms",
        ]
    )


def evalvid(numbers):
    return lines(f"{0.04 * number:<16f} id {number:<16d} udp 1000" for number in numbers)


def tables(lost):
    """Files with a flag for each packet, by the name of their form."""
    flags, numbers = lost.astype(int), np.arange(len(lost))
    frame = pd.DataFrame({"seq": numbers, "time": 0.02 * numbers, "lost": flags})
    texts = {
        "CSV with a header": lines(["lost", *flags]),
        "CSV with a title": "Losses on the test bed\n\n" + frame.to_csv(index=False),
        "CSV of pandas": frame.to_csv(),
        "CSV of an unnamed series": pd.Series(flags).to_csv(),
        "CSV in German": frame.to_csv(index=False, sep=";", decimal=","),
        "CSV all in quotes": frame.to_csv(index=False, quoting=1),
        "TSV": frame.to_csv(index=False, sep="\t"),
        "aligned columns": frame.to_string(index=False),
        "a header behind #": "# " + frame.to_csv(index=False, sep=" "),
        "a column of arrivals": pd.DataFrame({"seq": numbers, "received": ~lost}).to_csv(),
        "True and False": lines(lost),
        "JSON numbers": json.dumps(flags.tolist()),
        "JSON booleans": json.dumps(lost.tolist(), indent=2),
        "JSON columns": json.dumps(frame.to_dict("list")),
        "JSON rows": frame.to_json(orient="records"),
        "JSON lines": frame.to_json(orient="records", lines=True),
    }
    return {name: text.encode() for name, text in texts.items()} | {
        "npy of booleans": npy(lost),
        "npy of big-endian integers": npy(flags.astype(">i8")),
        "npy of one row of floats": npy(lost[None].astype(np.float32)),
        "npy of records": npy(frame.to_records(index=False)),
        "Parquet": frame.to_parquet(),
    }


def arrivals(numbers):
    """Files that list these sequence numbers, by the name of their form."""
    wrapped = np.asarray(numbers) % 65536
    return {
        "a list": lines(wrapped).encode(),
        "a JSON list": json.dumps(wrapped.tolist()).encode(),
        "tshark's fields": lines(["frame.len,rtp.seq", *(f"1200,{n}" for n in wrapped)]).encode(),
        "npy": npy(wrapped.astype(np.uint16)),
        "pcap": pcap(frames(numbers)),
        "pcapng": pcapng(frames(numbers)),
        "rtpdump": rtpdump(map(rtp, numbers)),
    }


def datagram(payload, back=False):
    """A frame from 192.0.2.1 to 192.0.2.2, or on the way back."""
    packet = ipv4(udp(payload))
    if back:
        swapped = packet[16:20] + packet[12:16] + packet[22:24] + packet[20:22]
        packet = packet[:12] + swapped + packet[24:]
    return ethernet(packet)


def nack(number, following=0, ssrc=0x1234):
    """A compound RTCP packet: an empty receiver's report, and a generic NACK."""
    report = struct.pack(">BBHI", 0x80, 201, 1, 1)
    return report + struct.pack(">BBHIIHH", 0x81, 205, 3, 1, ssrc, number % 65536, following)


def srt(number, resent=False, message=1):
    return struct.pack(">4I", number % 2**31, 3 << 30 | resent << 26 | message, 0, 77) + bytes(20)


def transport_stream(pids, each=7):
    """Payloads of `each` packets, whose continuity counters count the packets of each PID."""
    counts, packets = dict.fromkeys(pids, 0), []
    for pid in pids:
        packets.append(struct.pack(">BHB184x", 0x47, pid, 0x10 | counts[pid] % 16))
        counts[pid] += 1
    return [b"".join(packets[at : at + each]) for at in range(0, len(packets), each)]


def pcapng_of_interfaces(packets, links):
    """Each packet comes with the index of its interface."""
    blocks = [pcapng([], links)]
    for interface, packet in packets:
        blocks.append(pcapng([packet], links[: interface + 1])[48 + 20 * interface :])
    return b"".join(blocks)

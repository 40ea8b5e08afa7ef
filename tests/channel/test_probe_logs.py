"""The logs of irtt, and the variants of ping's."""

import gzip
import json

import numpy as np
import pytest

from channel.errors import TraceError
from tests.support.traces import lines, linux_ping, read

LOST = np.random.default_rng(0).random(300) < 0.1
LOST[[0, -1]] = False


def irtt(lost, **style):
    marks = ["true", "true_up", "true_down"]
    trips = [
        {"seqno": at, "lost": marks[at % 3] if flag else "false", "delay": {}}
        for at, flag in enumerate(lost)
    ]
    stats = {"packets_sent": len(lost)}
    return json.dumps({"version": {"irtt": "0.9.1"}, "stats": stats, "round_trips": trips}, **style)


@pytest.mark.parametrize("style", [{}, {"indent": 4}, {"indent": 1, "sort_keys": True}])
def test_irtt_loses_on_either_way(tmp_path, style):
    assert read(tmp_path, irtt(LOST, **style)).tolist() == LOST.tolist()


def test_irtt_may_be_long_and_compressed(tmp_path):
    lost = np.tile(LOST, 100)
    assert np.array_equal(read(tmp_path, gzip.compress(irtt(lost, indent=4).encode(), 1)), lost)


def test_irtt_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(TraceError, match="round trips of 300 sent"):
        read(tmp_path, irtt(LOST, indent=4)[:9000])


def test_ping_may_be_verbose(tmp_path):
    assert (
        read(tmp_path, linux_ping(LOST).replace(" ttl", " ident=7 ttl")).tolist() == LOST.tolist()
    )


def test_windows_ping_may_have_a_time_on_each_line(tmp_path):
    failures = ["Request timed out.", "Reply from 192.0.2.9: Destination host unreachable."]
    reply = "Reply from 192.0.2.1: bytes=32 time=3ms TTL=57"
    body = [failures[at % 2] if flag else reply for at, flag in enumerate(LOST)]
    body = ["", "Pinging 192.0.2.1 with 32 bytes of data:", *body]
    log = lines(f"03/01/2024 10:00:00 - {line}\r" for line in body)
    assert read(tmp_path, log.encode("utf-16")).tolist() == LOST.tolist()


@pytest.mark.parametrize("mark", [" (DUP!)", ""])
def test_many_hosts_may_answer_one_ping(tmp_path, mark):
    duplicate = f"64 bytes from 192.0.2.3: icmp_seq=1 ttl=64 time=3.1 ms{mark}\n"
    log = linux_ping(np.zeros(2, bool)).replace(" ms\n", " ms\n" + 9 * duplicate)
    assert read(tmp_path, log).tolist() == [False, False]


@pytest.mark.parametrize(
    ("unanswered", "mark", "lost_at_end"), [(15, "^C", 0), (15, "", 0), (40, "^C", 25), (2, "", 2)]
)
def test_requests_on_their_way_are_not_lost(tmp_path, unanswered, mark, lost_at_end):
    """At 100 a second and 150 ms, 15 are on their way when ping is stopped."""
    sent = np.pad(LOST, (0, unanswered), constant_values=True)
    log = linux_ping(sent).replace("11.2", "150").replace("\n\n", f"\n{mark}\n")
    log = log.replace("time 9ms", f"time {10 * (len(sent) - 1)}ms")
    assert read(tmp_path, log).tolist() == [*LOST, *[True] * lost_at_end]


def test_ping_without_replies_says_why(tmp_path):
    log = linux_ping(np.ones(20, bool))
    with pytest.raises(TraceError, match="every request was lost"):
        read(tmp_path, log)
    with pytest.raises(TraceError, match="without -q"):
        read(tmp_path, log.replace(" 0 received", " 19 received"))

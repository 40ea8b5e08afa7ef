"""Recognises records of a network that do not say which packets were lost."""

import re
from typing import NoReturn

from channel.errors import TraceError
from channel.traces.text import Text

_IPERF = re.compile(
    r"^\[ *(?:ID|SUM|\d+)\](?:\[[A-Z-]+\])? +(?:Interval|[0-9.]+ *- *[0-9.]+ +sec)"
    r'|"test_start"\s*:|"version"\s*:\s*"iperf'
    r"|^\d{14}[0-9.]*(?:,[^,\n]*){5},[0-9.]+-[0-9.]+,",
    re.M,
)


def refuse_other_logs(text: Text) -> None:
    """Raises a TraceError if the text is an iperf log or an OpenNetLab trace."""
    if _IPERF.search(text.head):
        raise TraceError(
            f"{text.name} is an iperf log. It holds the throughput and the count of losses in "
            "each interval, but not which packets were lost. Give its loss rate to channel: "
            "bernoulli, or record ping's output or an RTP stream."
        )
    if re.search(r'"trace_pattern"\s*:', text.head):
        refuse_capacity(text.name, "OpenNetLab's JSON, with a rate for each stretch of time")


def refuse_capacity(name: str, form: str, advice: str = "") -> NoReturn:
    """Raises the TraceError for a trace of link capacity. `form` says how it was recognised."""
    raise TraceError(
        f"{name} looks like a trace of capacity: {form}. It says how fast a link was, and "
        f"channel.path needs a record of which packets were lost. Give it as "
        f"network.capacity.path instead.{advice and ' '}{advice}"
    )

"""Tells a packet code in Python what a call's sender knows, whenever the loop stops for it."""

from bisect import bisect_left

import numpy as np

from channel.call.parts import CallParts, check_packets, with_room_for_packets
from channel.fec.in_python import AnswerWriter, PictureKind, PythonCode, Report
from channel.network.rules import NEVER, NS_PER_MS
from channel.network.transmissions import CALL


class PythonParity:
    """Such a code in one call."""

    def __init__(self, code: PythonCode) -> None:
        self._writer = AnswerWriter(code.new_coder())
        # For each sequence number so far, the source that it carried, or -1.
        self._sources: list[int] = []
        self._transmissions = 0

    def with_next_picture(self, parts: CallParts) -> CallParts:
        """Returns parts that have the parity of the picture that is about to be captured."""
        headers, sender, _, receiver, _ = parts
        state = sender.state[0]
        number = int(state["pictures_captured"])
        offered = sender.offered[: state["packets_offered"]]
        first, end = (bisect_left(offered["picture"], each) for each in (number, number + 1))
        header = headers.pictures[number]
        coder = self._writer.add_picture(
            sender.coder,
            number,
            PictureKind(bool(header["is_key"]), int(header["temporal_layer"])),
            offered["wire_bytes"][first:end].tolist(),
            number + 1 in (sender.parity.lossless_pictures, len(headers.pictures)),
        )
        state["pictures_answered"] = number + 1
        parts = parts._replace(
            sender=sender._replace(coder=coder), receiver=receiver._replace(covers=coder.covers)
        )
        if (packets := self._writer.packets) > len(headers.packets):
            check_packets(packets)
            return with_room_for_packets(parts, packets)
        return parts

    def pass_on_report(self, parts: CallParts, now_ns: int) -> None:
        """Gives the code what is new in the report that the sender has just taken."""
        self._note_sent(parts)
        state = parts.sender.state[0]
        new = slice(max(state["report_first"], state["counted_end"]), state["report_end"])
        state["counted_end"] = new.stop
        sent = parts.sender.sent_packets[new]
        is_lost = sent["arrival_ns"] == NEVER
        report = Report(
            np.array(self._sources[new], np.int64),
            sent["wire_bytes"].astype(np.int64),
            sent["sent_ns"] / NS_PER_MS,
            np.where(is_lost, np.nan, sent["arrival_ns"] / NS_PER_MS),
            is_lost,
            int(state["round_trip_ns"]) / NS_PER_MS,
        )
        self._writer.python.take_report(report, now_ns / NS_PER_MS)

    def _note_sent(self, parts: CallParts) -> None:
        count = int(parts.path.state[0]["transmissions"])
        copies = parts.path.transmissions[self._transmissions : count]
        self._transmissions = count
        is_own = copies["flow"] == CALL
        numbers, packets = copies["packet"][is_own], parts.headers.packets
        is_other = copies["is_padding"][is_own] | packets["is_parity"][numbers]
        self._sources += np.where(is_other, -1, packets["symbol"][numbers]).tolist()

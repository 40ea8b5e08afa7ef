"""Wraps a user's Python class as a packet code, and checks each of its answers."""

import reprlib
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, pairwise
from numbers import Integral
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import ConfigDict, Field, PrivateAttr

from channel.fec.in_python import REACH, Answer, PictureKind, PythonCode, Report
from jobs.base.errors import PluginError, SweepError
from jobs.plugins.options import PluginOptions
from jobs.plugins.script import Script

# A stream may have so many parity packets, and so many more for each of its video packets.
_SPARE_PARITY = 1024
_PARITY_PER_PACKET = 16
# These are the headers of `erasure`, and of `xor` with FlexFEC's shortest mask.
_HEADER_BYTES = {"ideal": 2, "xor": 12}


class VideoPacket(NamedTuple):
    """What a plug-in is told of a packet. Video packets are numbered from 0 in the order sent."""

    number: int
    size_bytes: int
    picture: int
    is_key: bool
    temporal_layer: int


class FecPlugin(PluginOptions, PythonCode):
    """Your own packet code: `class Fec` says what parity to send, and which packets each covers."""

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"
    combination: Literal["ideal", "xor"] = Field(
        "ideal", description="what parity is of the packets that it covers"
    )
    header_bytes: int | None = Field(
        None,
        ge=0,
        le=255,
        description="a parity packet is so much longer than the longest that it covers; by "
        "default 2, or 12 with xor",
    )
    source_header_bytes: int = Field(0, ge=0, le=255, description="what it adds to every packet")
    entries: ClassVar = ("Fec",)
    arguments: ClassVar = ""
    methods: ClassVar = ("on_packet", "on_picture", "on_flush", "on_report")
    is_light: ClassVar = True
    _takes_reports: bool = PrivateAttr(False)

    @property
    def is_ideal(self) -> bool:  # type: ignore[override]
        return self.combination == "ideal"

    @property
    def parity_header_bytes(self) -> int:
        return _HEADER_BYTES[self.combination] if self.header_bytes is None else self.header_bytes

    @property
    def packet_header_bytes(self) -> int:
        return self.source_header_bytes

    @property
    def is_adaptive(self) -> bool:
        """This is known only once it is `loaded`."""
        return self._takes_reports

    def loaded(self, read: Callable[[str], Script], key: str) -> Self:
        loaded = super().loaded(read, key)
        entry = loaded.entry
        if not (hasattr(entry, "on_packet") or hasattr(entry, "on_picture")):
            raise SweepError(
                f"{loaded.script.place_of(entry)}: {key} needs a class with the method "
                "on_packet(self, packet), or on_picture(self, packets), or both."
            )
        loaded._takes_reports = hasattr(entry, "on_report")
        return loaded

    def new_coder(self) -> "_CheckedCoder":
        return _CheckedCoder(self)


class _CheckedCoder:
    """One instance of the user's class. Nothing that it returns reaches a kernel unchecked."""

    def __init__(self, plugin: FecPlugin) -> None:
        self._plugin = plugin
        self._code = plugin.call()
        self.sources = self._parities = self._oldest = 0

    def answers(
        self, picture: int, kind: PictureKind, packet_bytes: Sequence[int], closes: bool
    ) -> list[Answer]:
        first = self.sources
        packets = [
            VideoPacket(number, size, picture, *kind)
            for number, size in enumerate(packet_bytes, first)
        ]
        answers = []
        with self._plugin.script.running():
            for packet in packets:
                self.sources += 1
                covers = self._ask("on_packet", packet)
                answers.append(Answer(covers, self._move_oldest(first)))
            covers = self._ask("on_picture", tuple(packets)) if packets else []
            self._move_oldest(self.sources)
            if closes and self.sources:
                covers += self._ask("on_flush")
            if closes or not hasattr(self._code, "oldest"):
                self._oldest = self.sources
        return [*answers, Answer(covers, self._oldest)]

    def take_report(self, report: Report, now_ms: float) -> None:
        with self._plugin.script.running():
            if self._code.on_report(report, now_ms) is not None:
                raise self._fault("on_report", "must return nothing. Parity follows packets.")

    def _move_oldest(self, kept: int) -> int:
        """Follows the user's `oldest`, and the reach, which spares the packets from `kept` on."""
        oldest = getattr(self._code, "oldest", 0)
        if not (_is_whole(oldest) and 0 <= oldest <= self.sources):
            raise self._plugin.fault(
                f"oldest must be a whole number from 0 to {self.sources}, the next packet's, "
                f"not {reprlib.repr(oldest)}."
            )
        self._oldest = max(self._oldest, int(oldest), min(self.sources - REACH, kept))
        return self._oldest

    def _ask(self, method: str, *arguments: Any) -> list[list[int]]:
        """Calls a method if the user has it, and returns its covers, each of them sorted."""
        function = getattr(self._code, method, None)
        answer = function(*arguments) if function else None
        if answer is None:
            return []
        room = _SPARE_PARITY + _PARITY_PER_PACKET * self.sources - self._parities
        covers = [self._checked(method, each) for each in self._items(method, answer, room)]
        if len(covers) > room:
            raise self._fault(
                method,
                f"sends too much parity. The limit is {_SPARE_PARITY} packets, and "
                f"{_PARITY_PER_PACKET} more for each of video.",
            )
        self._parities += len(covers)
        return covers

    def _items(self, method: str, given: Any, most: int) -> list[Any]:
        """Returns at most one item too many, as a generator may never end."""
        if isinstance(given, str | bytes | dict) or not isinstance(given, Iterable):
            raise self._fault(
                method,
                "must return a list of covers, and each cover must be a list of packet numbers, "
                f"such as [[0, 2], [1, 3]]. It has {reprlib.repr(given)} in place of a list.",
            )
        return list(islice(given, most + 1))

    def _checked(self, method: str, cover: Any) -> list[int]:
        given = self._items(method, cover, self.sources)
        for each in given:
            if not _is_whole(each):
                raise self._fault(
                    method, f"covers {reprlib.repr(each)}, which is no packet number."
                )
        numbers = sorted(map(int, given))
        if not numbers:
            raise self._fault(method, "returns a cover with no packets.")
        if numbers[0] < 0 or numbers[-1] >= self.sources:
            wrong = numbers[0] if numbers[0] < 0 else numbers[-1]
            sent = f"only 0 to {self.sources - 1} have been sent"
            raise self._fault(method, f"covers packet {wrong}, and {sent}.")
        if repeated := [one for one, other in pairwise(numbers) if one == other]:
            raise self._fault(method, f"has packet {repeated[0]} twice in one cover.")
        if numbers[0] < self._oldest:
            raise self._fault(
                method,
                f"covers packet {numbers[0]}, and the oldest that it may is {self._oldest}. Parity "
                f"reaches earlier pictures only back to self.oldest, by at most {REACH} packets, "
                "and not past a flush.",
            )
        return numbers

    def _fault(self, method: str, complaint: str) -> PluginError:
        return self._plugin.fault(f"{method} {complaint}", getattr(type(self._code), method, None))


def _is_whole(value: Any) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))

"""What each packet costs beyond its payload: `transport.framing`."""

from typing import ClassVar, Literal

from channel.method import Method


class Framing(Method):
    overhead: ClassVar[int]
    # The largest packet, overhead included: unless `transport.mtu` is set, and at the most.
    usual_mtu: ClassVar[int] = 1500
    largest_mtu: ClassVar[int] = 1 << 30


class Rtp(Framing):
    """IP, UDP and RTP headers: 40 bytes a packet.

    Côté 1999, 7.3. The two bytes of payload header replace two of the start code, and cost nothing.
    """

    kind: Literal["rtp"] = "rtp"
    overhead: ClassVar[int] = 40
    largest_mtu: ClassVar[int] = 65535


class H223(Framing):
    """The H.223 multiplex: 7 bytes a packet, around at most 254.

    Côté 1999, 8.2.
    """

    kind: Literal["h223"] = "h223"
    overhead: ClassVar[int] = 7
    usual_mtu: ClassVar[int] = 261
    largest_mtu: ClassVar[int] = 261


class NoFraming(Framing):
    """Packets cost nothing, and are of any length unless `transport.mtu` is set."""

    kind: Literal["none"] = "none"
    overhead: ClassVar[int] = 0
    usual_mtu: ClassVar[int] = 1 << 30


FRAMINGS: dict[str, type[Framing]] = {"rtp": Rtp, "h223": H223, "none": NoFraming}

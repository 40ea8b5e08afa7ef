"""Holds the sizes of a transport stream's parts, and the values that mark its packets."""

TS_PACKET_BYTES = 188
TS_HEADER_BYTES = 4
# So many fit in an Ethernet frame, and every sender uses that number.
TS_PACKETS_PER_DATAGRAM = 7

SYNC_BYTE = 0x47
NULL_PID = 0x1FFF

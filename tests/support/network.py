"""Calls over the compiled network, and a slow, plain model of the same rules."""

from collections import namedtuple
from fractions import Fraction
from math import ceil, inf

import numpy as np

from channel.call.call import Call
from channel.call.route import Route
from channel.endpoints.headers import packetise
from channel.endpoints.rules import PICTURE_TIMES, Pacing, Repair, Retransmission, Schedule
from channel.framing import RtpPayload
from channel.models.ideal import Ideal
from channel.network.capacity import Capacity
from channel.network.rules import NEVER, PathRules
from channel.network.transmissions import ARRIVES
from channel.seeding import trial_generator
from channel.transport import Transport

MS = 1_000_000
SECOND = 1000 * MS
PLAIN = Transport(protect_first=0)

Picture = namedtuple(
    "Picture", "segment_bits references is_key temporal_layer", defaults=((), False, 0)
)


def delayed(delay_ms, **rules):
    """A path with this delay both ways."""
    return PathRules(delay_ms * MS, delay_ms * MS, **rules)


def rate(bitrate):
    return Capacity.of_steps(np.array([0]), np.array([bitrate]))


def schedule(count, period_ms=10, latency_ms=None, least_ms=0, end_ms=10_000):
    period_ns = round(period_ms * MS)
    times = np.zeros(count, PICTURE_TIMES)
    times["captured_ns"] = times["ready_ns"] = times["needed_ns"] = np.arange(count) * period_ns
    times["display_index"] = order = np.arange(count)
    end_ns = (count - 1) * period_ns + (end_ms if latency_ms is None else latency_ms) * MS
    delay_ns = (latency_ms or least_ms) * MS
    return Schedule(times, order, period_ns, count * period_ns, end_ns, delay_ns, not latency_ms)


def chain(sizes):
    """Pictures of one segment each, of so many bytes, that predict from the one before."""
    return [Picture([(8 * size,)], (n - 1,) * (n > 0), n == 0) for n, size in enumerate(sizes)]


class Scripted:
    """A channel that loses the packets with these counts."""

    def __init__(self, *lost):
        self.lost = lost

    def losses(self, random, packets):
        return np.isin(np.arange(packets), self.lost)


def random_of(trial):
    return lambda *substream: trial_generator(5, trial, substream)


def route_of(pictures, times=None, transport=PLAIN, **route):
    defaults = {"path_rules": PathRules(), "repair": Repair(), "channel": Ideal()}
    return Route(transport, schedule=times or schedule(len(pictures)), **defaults | route)


def call_of(pictures, times=None, transport=PLAIN, trial=0, **route):
    """Runs a call, and returns its record."""
    return run_call(pictures, route_of(pictures, times, transport, **route), trial)


def run_call(pictures, route, trial=0):
    return ended_call(pictures, route, trial).record()


def ended_call(pictures, route, trial=0):
    """Asked for a key picture, it makes the next picture one."""
    call = Call(route, random_of(trial), 0)
    while request := call.run():
        rest = with_key(pictures, request.number) if request.is_key else pictures
        call.offer(packetise(route.transport, rest[request.number :], request.number))
    return call


def steered_route(controller, seconds, delay_ms=50, queue_bytes=37_500, **route):
    """A route under congestion control, at 30 pictures a second, with WebRTC's packets."""
    defaults = {
        "transport": Transport(framing=RtpPayload(), protect_first=0),
        "path_rules": delayed(delay_ms, queue_bytes=queue_bytes),
        "repair": Repair(Retransmission(100), report_interval_ns=50 * MS),
        "pacing": Pacing(inf, 40 * MS, 2000 * MS, factor=1.1, longest_debt_ns=500 * MS),
    }
    times = schedule(30 * seconds, 1000 / 30, least_ms=delay_ms, end_ms=400)
    return route_of((), times, congestion=controller, **defaults | route)


Step = namedtuple("Step", "video_bitrate is_dropped packets")


def steered_call(route, trial=0, effort=1.0):
    """Runs a call whose encoder makes just `effort` times its target. Returns each `Step` too."""
    call = Call(route, random_of(trial), 0)
    steps, last = [], ()
    while request := call.run():
        size = max(round(effort * request.video_bitrate / 8 / 30), 1)
        picture = Picture([] if request.is_dropped else [(8 * size,)], last, not last)
        last = last if request.is_dropped else (request.number,)
        packets = packetise(route.transport, [picture], request.number)
        steps.append(Step(request.video_bitrate, request.is_dropped, packets))
        call.offer(packets)
    return call.record(), steps


def senders_knowledge(call):
    """Returns the round trip that the sender has last measured, and the arrivals that it knows."""
    sender = call._parts.sender
    arrivals = sender.sent_packets["arrival_ns"][: sender.state["next_sequence"][0]]
    return sender.state["round_trip_ns"][0], {n: t for n, t in enumerate(arrivals) if t != NEVER}


def throughput(copies, first_second, last_second):
    is_within = (first_second * SECOND <= copies["left_ns"]) & (
        copies["left_ns"] < last_second * SECOND
    )
    passed = copies[is_within & (copies["fate"] == ARRIVES)]
    return 8 * passed["wire_bytes"].sum() / (last_second - first_second)


def waits_ms(copies, first_second):
    passed = copies[(copies["sent_ns"] > first_second * SECOND) & (copies["fate"] == ARRIVES)]
    return (passed["left_ns"] - passed["sent_ns"]) / MS


def key_pictures(record):
    return np.flatnonzero(record.headers.pictures["is_key"]).tolist()


def with_key(pictures, start):
    """Makes a picture a key picture of the same size, which the later ones do not reach past."""
    later = [
        each._replace(references=tuple({max(number, start) for number in each.references}))
        for each in pictures[start + 1 :]
    ]
    key = pictures[start]._replace(references=(), is_key=True, temporal_layer=0)
    return [*pictures[:start], key, *later]


Copy = namedtuple("Copy", "packet size sent left arrival fate")
Packet = namedtuple("Packet", "picture wire_bytes is_parity is_lossless queued")


class PlainCall:
    """The same rules, with lists and sets, and with everything worked out afresh at each event.

    `link` is None, a rate in bit/s, or the milliseconds of a Mahimahi trace. `draws` has an endless
    supply of each kind of random draw. The video packets are taken as given.
    As the queue is first in and first out, a packet's fate is settled here when it is sent.
    """

    def __init__(self, pictures, route, link, draws):
        self.pictures, self.link, self.draws = list(pictures), link, draws
        self.path, self.times, self.pacing = route.path_rules, route.schedule, route.pacing
        self.nack, self.keys, self.reports_pictures, self.report_interval, _ = route.repair
        self.route, self.transport = route, route.transport
        self.video = packetise(route.transport, pictures).headers.packets
        self.packets, self.block, self.groups, self.owed, self.parity_ends = [], [], [], 0, {}
        self.unpaid = 0
        self.now = self.captured = self.sent = self.pacer_free = self.level = self.served = 0
        self.oldest_kept, self.heard, self.heard_key, self.has_whole = 0, -inf, -inf, False
        # `wire` has the heartbeats too.
        self.copies, self.wire, self.flying, self.back, self.to_resend = [], [], [], [], []
        self.last_sent, self.resent, self.asked, self.missing = {}, set(), {}, []
        self.received, self.in_time, self.of_use = {}, set(), set()
        self.decodable, self.shown = {}, {}
        self.known = self.pictures_known = self.judged = self.key_requests = 0
        self.senders_round_trip = self.round_trip = 2 * self.path.delay_ns
        self.unreported, self.last_report, self.reported = [], None, {}
        self.broken, self.honoured, self.wants_key = None, -inf, False
        self.nack_timer = self.report_timer = inf
        self.heartbeat = inf if route.repair == Repair() else self.times.duration_ns
        self.times_out = self.keys.timeout_ns < NEVER
        self.key_timer = self.path.delay_ns + self.keys.interval_ns if self.times_out else inf

    def of(self, number, field):
        return getattr(self.packets[number], field)

    def earliest(self, picture):
        return picture * self.times.period_ns + self.times.playout_delay_ns

    def due(self, picture):
        return inf if self.times.waits else self.earliest(picture)

    def run(self):
        judges = self.reports_pictures or self.keys.on_loss
        count = len(self.pictures)
        while True:
            is_idle = self.sent == len(self.packets)
            next_capture = self.captured * self.times.period_ns
            events = [
                (min(self.flying, default=(inf,))[0], self.arrive),
                (self.back[0][0] if self.back else inf, self.hear),
                (inf if is_idle and not self.to_resend else self.pacer_free, self.send),
                (self.block_timeout(), self.end_block),
                (next_capture if self.captured < count else inf, self.capture),
                (self.heartbeat if is_idle else inf, self.beat),
                (self.due(self.judged) if judges and self.judged < count else inf, self.judge_due),
                (self.next_showing(), self.show),
                (self.nack_timer, self.repeat),
                (self.key_timer, self.fire_key_timer),
                (self.report_timer, self.report),
            ]  # fmt: skip
            time, handle = min(events, key=lambda event: max(event[0], self.now))
            if time == inf:
                return self
            self.now = max(time, self.now)
            handle()

    def capture(self):
        if self.wants_key:
            self.wants_key = False
            self.pictures = with_key(self.pictures, self.captured)
        number, route, fec = self.captured, self.route, self.transport.fec
        self.captured += 1
        is_left_out = route.protects_only_base_layer and self.pictures[number].temporal_layer
        for each in self.video[self.video["picture"] == number]:
            size, is_lossless = int(each["wire_bytes"]), each["is_lossless"]
            self.packets.append(Packet(number, size, False, is_lossless, self.now))
            if fec.adds_packets and not is_left_out:
                self.block.append(len(self.packets) - 1)
                self.parity_ends[number] = inf
                if len(self.block) == fec.k * self.transport.interleave:
                    self.end_block()
        if not self.block:
            return
        earned = self.owed + Fraction(len(self.block) * (fec.n - fec.k), fec.k)
        spanned = self.captured - self.of(self.block[0], "picture")
        is_last = self.captured in (self.transport.protect_first, len(self.pictures))
        if self.transport.flush or is_last:
            self.end_block()
        elif spanned >= route.usual_parity_pictures and earned >= 1:
            self.owed = earned % 1
            self.end_block(int(earned))

    def block_timeout(self):
        has_timeout = self.block and self.route.parity_timeout_ns < NEVER
        return (
            self.of(self.block[0], "queued") + self.route.parity_timeout_ns if has_timeout else inf
        )

    def end_block(self, count=None):
        fec, block, last = self.transport.fec, self.block, self.packets[-1]
        count = count or ceil(Fraction(len(block) * (fec.n - fec.k), fec.k))
        step = count if fec.kind == "xor" else min(count, len(block), self.transport.interleave)
        parity = list(range(len(self.packets), len(self.packets) + count))
        self.groups += [block[at::step] + parity[at::step] for at in range(step)]
        for at in range(count):
            size = max(self.of(n, "wire_bytes") for n in block[at % step :: step])
            size += fec.parity_header_bytes
            self.packets.append(Packet(last.picture, size, True, last.is_lossless, self.now))
        self.parity_ends |= {self.of(n, "picture"): len(self.packets) for n in block}
        self.block = []

    def forget(self):
        least = max(self.nack.history_ns, 3 * self.senders_round_trip)
        while self.oldest_kept < self.sent and self.oldest_kept not in self.to_resend:
            if self.now - self.last_sent[self.oldest_kept] < 3 * least:
                return
            self.oldest_kept += 1

    def beat(self):
        self.transmit(self.through(self.sent, 0), ("heartbeat", self.captured))
        following = self.now + self.times.period_ns
        self.heartbeat = following if following < self.times.end_ns else inf

    def send(self):
        is_resent = bool(self.to_resend)
        number = self.to_resend.pop(0) if is_resent else self.sent
        self.last_sent[number] = self.now
        if is_resent:
            self.resent.add(number)
        else:
            self.forget()
            self.sent += 1
        size = self.of(number, "wire_bytes") + is_resent * self.nack.extra_bytes
        copy = self.through(number, size, self.of(number, "is_lossless"))
        per_byte = 8 * 10**9 / self.pacing.bitrate
        if waiting := self.packets[self.sent :]:
            waited = self.now - sum(each.queued for each in waiting) / len(waiting)
            left = max(self.pacing.longest_wait_ns - waited, MS)
            per_byte = min(per_byte, left / sum(each.wire_bytes for each in waiting))
        if is_resent:
            self.unpaid += size
        else:
            self.unpaid = max(self.unpaid - self.pacing.room_for_resending * size, 0)
            self.unpaid, size = max(self.unpaid - size / 2, 0), max(size - self.unpaid, size / 2)
        self.level = max(self.level, self.now) + round(per_byte * size)
        is_spent = self.level - self.now >= self.pacing.burst_ns and (waiting or self.to_resend)
        self.pacer_free = self.level if is_spent else self.level - self.pacing.burst_ns
        self.transmit(copy, (len(self.copies), self.last_report))
        self.copies.append(copy)

    def transmit(self, copy, header):
        if copy.fate == "arrives":
            self.flying.append((copy.arrival, len(self.wire), header))
        self.wire.append(copy)

    def through(self, number, size, is_lossless=False):
        queued = [c.size for c in self.wire if c.left > self.now and c.fate != "dropped"]
        is_full = sum(queued) + size > self.path.queue_bytes
        if (is_full or len(queued) >= self.path.queue_packets) and not is_lossless:
            return Copy(number, size, self.now, NEVER, NEVER, "dropped")
        left = self.leaving(size)
        is_lost, jitter = (
            not is_lossless and next(self.draws[kind]) for kind in ("loss", "jitter")
        )
        if is_lost:
            return Copy(number, size, self.now, left, NEVER, "lost")
        arrival = left + max(self.path.delay_ns + jitter, 0)
        if is_lossless or not self.path.reorders:
            arrival = max([arrival, *(c.arrival for c in self.wire if c.fate == "arrives")])
        return Copy(number, size, self.now, left, arrival, "arrives")

    def leaving(self, size):
        if self.link is None or not size:
            return max([self.now, *(each.left for each in self.wire if each.fate != "dropped")])
        if isinstance(self.link, int):
            self.served = max(self.served, self.now) + Fraction(8 * 10**9 * size, self.link)
            return round(self.served)
        # Here `served` counts bytes of the trace's opportunities, whether used or not.
        period = self.link[-1]
        instants = sorted(each % period for each in self.link)

        def time_of(byte):
            cycle, at = divmod(byte // 1504, len(instants))
            return (cycle * period + instants[at]) * MS

        while time_of(self.served) < self.now:
            self.served += 1504 - self.served % 1504
        self.served += size
        return time_of(self.served - 1)

    def message(self, *requests):
        if not next(self.draws["return"]):
            self.back += [(self.now + self.path.delay_ns, *request) for request in requests]

    def report(self):
        self.message(("arrivals", (self.now, self.unreported)))
        self.unreported, self.report_timer = [], inf

    def hear(self):
        _, kind, subject = self.back.pop(0)
        if kind == "arrivals":
            sent, arrivals = subject
            sequence, arrival = arrivals[-1]
            sample = arrival - self.copies[sequence].sent + self.now - sent
            self.senders_round_trip += (sample - self.senders_round_trip) // 8
            self.last_report = sent, self.now
            self.reported |= dict(arrivals)
        elif kind == "key":
            keys = [n for n in range(self.captured) if self.pictures[n].is_key]
            is_answered = self.keys.on_loss and max(keys, default=-1) > subject
            if not is_answered and self.now - self.honoured >= self.keys.gap_ns:
                self.honoured, self.wants_key = self.now, True
        elif kind == "nack":
            self.forget()
            is_recent = self.now - self.last_sent[subject] < (
                self.senders_round_trip + self.nack.margin_ns
            )
            is_on_its_way = subject in self.to_resend or (subject in self.resent and is_recent)
            if subject >= self.oldest_kept and not is_on_its_way:
                self.to_resend.append(subject)

    def arrive(self):
        self.flying.remove(first := min(self.flying))
        _, index, (sequence, detail) = first
        copy = self.wire[index]
        if sequence == "heartbeat":
            self.note_gap(copy.packet)
            self.known = max(self.known, copy.packet)
            self.pictures_known = detail
            self.judge(detail)
            return
        if self.report_interval != NEVER:
            self.unreported.append((sequence, self.now))
            tick = self.now - self.now % self.report_interval + self.report_interval
            self.report_timer = min(self.report_timer, tick)
            if detail:
                sample = detail[1] - detail[0] + self.now - copy.sent
                self.round_trip += (sample - self.round_trip) // 8
        if all(each.packet != copy.packet for each in self.copies[:sequence]):
            self.heard = self.now
            if self.pictures[self.of(copy.packet, "picture")].is_key:
                self.heard_key = self.now
        group = next((each for each in self.groups if copy.packet in each), [])
        video = [n for n in group if not self.of(n, "is_parity")]
        self.take(copy.packet)
        if sum(n in self.received for n in group) >= len(video):
            for number in video:
                self.take(number)
        self.find_decodable()
        self.note_gap(copy.packet)
        self.known = max(self.known, copy.packet + 1)
        self.judge(self.of(copy.packet, "picture"))

    def take(self, number):
        if number in self.received:
            return
        self.received[number] = self.now
        picture = self.of(number, "picture")
        self.pictures_known = max(self.pictures_known, picture + 1)
        is_late = self.now > min(self.due(picture), self.times.end_ns)
        is_late |= picture < max(self.shown, default=0)
        is_late |= self.route.repair.reports_are_final and picture < self.judged
        if not self.of(number, "is_parity") and (not is_late or self.of(number, "is_lossless")):
            self.in_time.add(number)
        if number in self.in_time or self.times.waits:
            self.of_use.add(number)
        if not (self.has_whole or self.of(number, "is_parity")) and self.is_whole(picture):
            self.has_whole = True
            if self.times_out and not self.pictures[picture].is_key:
                self.ask_for_key()

    def is_whole(self, picture):
        own = (n for n in range(len(self.packets)) if self.of(n, "picture") == picture)
        return all(n in self.of_use for n in own if not self.of(n, "is_parity"))

    def find_decodable(self):
        for number, picture in enumerate(self.pictures[: self.captured]):
            is_new = picture.segment_bits and number not in self.decodable
            has_references = self.decodable.keys() >= set(picture.references)
            if is_new and has_references and self.is_whole(number):
                self.decodable[number] = self.now
                if self.broken is not None and number >= self.broken:
                    self.broken, self.key_timer = None, inf

    def to_show(self):
        return min((n for n in self.decodable if n > max(self.shown, default=-1)), default=inf)

    def next_showing(self):
        time = max(self.earliest(self.to_show()), self.now)
        return time if time <= self.times.end_ns else inf

    def show(self):
        self.shown[self.to_show()] = self.now
        if self.times_out:
            self.key_timer = self.now + self.keys.timeout_ns

    def is_wanted(self, number):
        picture = self.of(number, "picture")
        if number in self.received or len(self.asked.get(number, ())) >= self.nack.max_requests:
            return False
        if self.times.waits:
            return picture >= max(self.shown, default=0) and self.now <= self.times.end_ns
        return self.now + self.nack.only_in_time * self.round_trip <= self.due(picture)

    def note_gap(self, end):
        if end <= self.known or not self.nack.max_requests:
            return
        new = [n for n in range(self.known, end) if not self.of(n, "is_parity")]
        new = [*filter(self.is_wanted, new)]
        self.missing = [*filter(self.is_wanted, self.missing), *new]
        if len(self.missing) > self.nack.max_missing:
            self.missing = []
            self.ask_for_key()
        elif new:
            self.ask_for(new)
            self.nack_timer = self.next_tick() if self.nack_timer == inf else self.nack_timer

    def next_tick(self):
        step = max(self.nack.interval_ns, round(self.nack.interval_round_trips * self.round_trip))
        return self.now - self.now % step + step

    def ask_for(self, numbers):
        for number in numbers:
            self.asked.setdefault(number, []).append(self.now)
        self.message(*(("nack", number) for number in numbers))

    def repeat(self):
        self.missing = [*filter(self.is_wanted, self.missing)]
        wait = (self.round_trip + bool(self.nack.margin_ns)) * self.nack.awaits_answer
        if again := [n for n in self.missing if self.now - self.asked[n][-1] >= wait]:
            self.ask_for(again)
        self.nack_timer = self.next_tick() if self.missing else inf

    def fire_key_timer(self):
        is_expected = self.now - self.heard_key < self.keys.interval_ns
        is_expected = is_expected or self.to_show() != inf
        if self.keys.on_loss or not (is_expected or self.now - self.heard >= 5000 * MS):
            self.ask_for_key()
        is_calm = self.shown and not self.keys.on_loss
        wait = self.keys.timeout_ns if is_calm else self.keys.interval_ns
        self.key_timer = self.now + wait if self.now < self.times.duration_ns else inf

    def ask_for_key(self):
        if self.now < self.times.duration_ns:
            self.message(("key", -1 if self.broken is None else self.broken))
            self.key_requests += 1

    def judge_due(self):
        self.judge(self.judged + 1, is_due=True)

    def judge(self, end, is_due=False):
        if not (self.reports_pictures or self.keys.on_loss):
            return
        first = self.judged
        while self.judged < end or (
            self.judged < self.pictures_known and self.is_whole(self.judged)
        ):
            picture = self.pictures[self.judged]
            may_be_restored = self.known < self.parity_ends.get(self.judged, 0) and not is_due
            if may_be_restored and not self.is_whole(self.judged):
                break
            if self.keys.on_loss and not picture.temporal_layer and not self.is_whole(self.judged):
                is_news = self.broken is None or picture.is_key
                self.broken = self.judged
                if is_news:
                    self.fire_key_timer()
            self.judged += 1
        if self.reports_pictures and self.judged > first:
            self.message(("pictures", self.judged))

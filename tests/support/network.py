"""Calls over the compiled network, and a slow, plain model of the same rules."""

from collections import namedtuple
from fractions import Fraction
from math import inf

import numpy as np

from channel.models.ideal import Ideal
from channel.network.call import Call, Need, Route
from channel.network.packets import Outline, lay_out
from channel.network.rules import NEVER, PICTURE_TIMES, PathRules, Repair, Schedule
from channel.seeding import trial_generator
from channel.transport import Transport

MS = 1_000_000
PLAIN = Transport(protect_first=0)


def schedule(count, period_ms=10, latency_ms=None, least_ms=0, end_ms=10_000):
    times = np.zeros(count, PICTURE_TIMES)
    times["ready_ns"] = np.arange(count) * round(period_ms * MS)
    times["earliest_ns"] = times["ready_ns"] + (latency_ms or least_ms) * MS
    times["due_ns"] = NEVER if latency_ms is None else times["ready_ns"] + latency_ms * MS
    last = count * round(period_ms * MS)
    return Schedule(times, last, last + end_ms * MS)


def chain(sizes):
    """Pictures of one segment each, of so many bytes, that predict from the one before."""
    return [Outline([(8 * size,)], (n - 1,) * (n > 0), n == 0) for n, size in enumerate(sizes)]


class Scripted:
    """A channel that loses the packets with these counts."""

    def __init__(self, *lost):
        self.lost = lost

    def losses(self, random, packets):
        return np.isin(np.arange(packets), self.lost)


def random_of(trial):
    return lambda *branch: trial_generator(5, trial, branch)


def call_of(outlines, times=None, transport=PLAIN, trial=0, **route):
    """Runs a call. Asked for a key picture, it makes the next picture one. It has `new_keys`."""
    defaults = {"path": PathRules(), "repair": Repair(), "channel": Ideal()}
    call = Call(
        Route(schedule=times or schedule(len(outlines)), **defaults | route), random_of(trial), 0
    )
    call.new_keys = []
    call.offer(lay_out(transport, outlines))
    while need := call.run():
        assert need is Need.KEY_PICTURE
        call.new_keys.append(start := call.next_picture)
        call.offer(lay_out(transport, with_key(outlines, start)[start:], start))
    return call


def with_key(outlines, start):
    """Makes a picture a key picture of the same size, which the later ones do not reach past."""
    later = [
        each._replace(references=tuple({max(number, start) for number in each.references}))
        for each in outlines[start + 1 :]
    ]
    key = outlines[start]._replace(references=(), is_key=True, is_base_layer=True)
    return [*outlines[:start], key, *later]


Copy = namedtuple("Copy", "packet size sent left arrival fate")


class PlainCall:
    """The same rules, with lists and sets, and with everything worked out afresh at each event.

    `link` is None, a rate in bit/s, or the milliseconds of a Mahimahi trace. `draws` has an endless
    supply of each kind of random draw. The packets' sizes, pictures and groups are taken as given.
    """

    def __init__(self, outlines, layout, route, link, draws):
        self.outlines, self.link, self.draws = list(outlines), link, draws
        self.path, self.times = route.path, route.schedule
        self.nack, self.keys, self.reports = route.repair
        self.packets = layout.packets.tolist()
        self.fields = layout.packets.dtype.names
        self.releases = layout.pictures["releases"].tolist()
        self.now = self.captured = self.released = self.sent = self.pacer_free = 0
        self.copies, self.flying, self.back, self.to_resend = [], [], [], []
        self.first_sent, self.resent, self.asked, self.missing = {}, {}, {}, []
        self.received, self.in_time, self.decodable = {}, set(), {}
        self.known = self.closed = self.key_requests = self.served = 0
        self.round_trip = 2 * self.path.delay_ns
        self.broken, self.honoured, self.wants_key, self.new_keys = None, -inf, False, []
        self.end = self.nack_timer = inf
        self.key_timer = self.after(self.path.delay_ns + self.keys.timeout_ns)
        self.reported = []

    @staticmethod
    def after(time):
        return time if time < NEVER else inf

    def of(self, number, field):
        return self.packets[number][self.fields.index(field)]

    def due(self, picture):
        return self.after(int(self.times.pictures["due_ns"][picture]))

    def run(self):
        closes = self.reports or self.keys.on_loss
        while True:
            has_packet = self.to_resend or self.sent < self.released
            has_picture = self.captured < len(self.outlines)
            events = [
                (min(self.flying, default=(inf,))[0], self.arrive),
                (self.back[0][0] if self.back else inf, self.hear),
                (max(self.pacer_free, self.now) if has_packet else inf, self.send),
                (
                    int(self.times.pictures["ready_ns"][self.captured]) if has_picture else inf,
                    self.capture,
                ),
                (self.end, self.learn_of_end),
                (
                    self.due(self.closed) if closes and self.closed < self.captured else inf,
                    self.close_due,
                ),
                (self.nack_timer, self.repeat),
                (self.key_timer, self.ask_for_key),
            ]
            self.now, handle = min(events, key=lambda event: event[0])
            if self.now == inf:
                return self
            handle()

    def capture(self):
        if self.wants_key:
            self.wants_key = False
            self.new_keys.append(self.captured)
            self.outlines = with_key(self.outlines, self.captured)
        self.released += self.releases[self.captured]
        self.captured += 1
        self.announce_end()

    def announce_end(self):
        if self.captured == len(self.outlines) and self.sent == self.released:
            left = max([self.times.last_ns, self.now, *(each.left for each in self.copies)])
            arrivals = (each.arrival for each in self.copies if each.fate == "arrives")
            self.end = max([left + self.path.delay_ns, *arrivals])

    def send(self):
        is_resent = bool(self.to_resend)
        number = self.to_resend.pop(0) if is_resent else self.sent
        (self.resent if is_resent else self.first_sent)[number] = self.now
        size = self.of(number, "wire_bytes") + is_resent * self.nack.extra_bytes
        if self.of(number, "is_protected"):
            copy = Copy(number, size, self.now, self.now, self.now + self.path.delay_ns, "arrives")
        else:
            copy = self.through(number, size)
            self.pacer_free = self.now + round(size * self.path.pacer_ns_per_byte)
        if copy.fate == "arrives":
            self.flying.append((copy.arrival, len(self.copies)))
        self.copies.append(copy)
        if not is_resent:
            self.sent += 1
            self.announce_end()

    def through(self, number, size):
        queued = [each.size for each in self.copies if each.left > self.now]
        if sum(queued) + size > self.path.queue_bytes or len(queued) >= self.path.queue_packets:
            return Copy(number, size, self.now, self.now, NEVER, "dropped")
        left = self.leaving(size)
        is_lost, jitter = next(self.draws["loss"]), next(self.draws["jitter"])
        if is_lost:
            return Copy(number, size, self.now, left, NEVER, "lost")
        arrival = left + max(self.path.delay_ns + jitter, 0)
        if not self.path.reorders:
            arrival = max([arrival, *(c.arrival for c in self.copies if c.fate == "arrives")])
        return Copy(number, size, self.now, left, arrival, "arrives")

    def leaving(self, size):
        if self.link is None:
            return self.now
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

    def hear(self):
        _, kind, subject = self.back.pop(0)
        if kind == "report":
            self.reported.append((self.now, subject))
        elif kind == "key":
            keys = [n for n in range(self.captured) if self.outlines[n].is_key]
            is_answered = self.keys.on_loss and max(keys, default=-1) > subject
            if not is_answered and self.now - self.honoured >= self.keys.gap_ns:
                self.honoured, self.wants_key = self.now, True
        elif (
            self.now - self.first_sent[subject] <= max(self.nack.history_ns, 3 * self.round_trip)
            and self.now - self.resent.get(subject, -inf) >= self.round_trip
            and subject not in self.to_resend
        ):
            self.to_resend.append(subject)

    def arrive(self):
        self.flying.remove(first := min(self.flying))
        copy = self.copies[first[1]]
        self.round_trip += (self.now - copy.sent + self.path.delay_ns - self.round_trip) // 8
        leader = copy.packet + self.of(copy.packet, "to_leader")
        group = [n for n in range(len(self.packets)) if n + self.of(n, "to_leader") == leader]
        video = [n for n in group if self.of(n, "is_video")]
        self.take(copy.packet)
        if sum(n in self.received for n in group) >= len(video):
            for number in video:
                self.take(number)
        self.find_decodable()
        self.note_gap(copy.packet)
        self.known = max(self.known, copy.packet + 1)
        self.close(self.of(copy.packet, "picture"))

    def learn_of_end(self):
        self.end = inf
        next(self.draws["jitter"])
        if next(self.draws["loss"]):
            if self.now < self.times.end_ns:
                self.end = self.now + self.times.last_ns // len(self.outlines)
            return
        self.note_gap(self.sent)
        self.known = self.sent
        self.close(inf)

    def take(self, number):
        if number in self.received:
            return
        self.received[number] = self.now
        picture = self.of(number, "picture")
        is_of_use = self.now <= self.due(picture) and not (self.reports and picture < self.closed)
        if self.of(number, "is_video") and (is_of_use or self.of(number, "is_protected")):
            self.in_time.add(number)

    def is_whole(self, picture):
        own = (n for n in range(len(self.packets)) if self.of(n, "picture") == picture)
        return all(n in self.in_time for n in own if self.of(n, "is_video"))

    def find_decodable(self):
        for number, outline in enumerate(self.outlines[: self.captured]):
            is_new = outline.segment_bits and number not in self.decodable
            if (
                is_new
                and self.decodable.keys() >= set(outline.references)
                and self.is_whole(number)
            ):
                self.decodable[number] = self.now
                if self.broken is None or number >= self.broken:
                    self.broken = None
                    self.key_timer = self.after(self.now + self.keys.timeout_ns)

    def is_wanted(self, number):
        picture = self.of(number, "picture")
        if number in self.received or len(self.asked.get(number, ())) >= self.nack.max_requests:
            return False
        if self.due(picture) < inf:
            return self.now + self.nack.only_in_time * self.round_trip <= self.due(picture)
        shown = [n for n in self.decodable if self.times.pictures["earliest_ns"][n] <= self.now]
        return picture >= max(shown, default=0) and self.now <= self.times.end_ns

    def note_gap(self, end):
        if end <= self.known or not self.nack.max_requests:
            return
        new = [n for n in range(self.known, end) if self.of(n, "is_video") and self.is_wanted(n)]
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
        wait = self.round_trip * self.nack.awaits_answer
        if again := [n for n in self.missing if self.now - self.asked[n][-1] >= wait]:
            self.ask_for(again)
        self.nack_timer = self.next_tick() if self.missing else inf

    def ask_for_key(self):
        self.key_timer = inf
        if self.now < self.times.last_ns:
            self.message(("key", -1 if self.broken is None else self.broken))
            self.key_requests += 1
            self.key_timer = self.now + self.keys.interval_ns

    def close_due(self):
        self.close(self.closed + 1)

    def close(self, end):
        if not (self.reports or self.keys.on_loss):
            return
        first = self.closed
        while self.closed < self.captured and (self.closed < end or self.is_whole(self.closed)):
            outline = self.outlines[self.closed]
            if self.keys.on_loss and outline.is_base_layer and not self.is_whole(self.closed):
                is_news = self.broken is None or outline.is_key
                self.broken = self.closed
                if is_news:
                    self.ask_for_key()
            self.closed += 1
        if self.reports and self.closed > first:
            self.message(("report", self.closed))

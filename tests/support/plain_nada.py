"""The built-in `nada`, restated as a user would write a plug-in: with lists, and no simctl."""

import math
from collections import Counter, deque

WEIGHTS = [1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2]


def ns(time_ms):
    return round(time_ms * 1e6)


class Controller:
    def __init__(self):
        self.window = deque([Counter()], 5)
        self.queueing_ms = deque(maxlen=15)
        self.intervals = deque([0], 9)
        self.base_ns = self.updated_ns = self.last_loss_ns = None
        self.arrivals = self.last_arrival_ns = self.loss_ratio = self.signal = 0

    def on_report(self, report, now_ms):
        for packet in zip(report.sent_ms, report.arrival_ms, report.size_bytes, strict=True):
            self.count(*packet, report.round_trip_ms)
        elapsed_ms = 100 if self.updated_ns is None else (ns(now_ms) - self.updated_ns) / 1e6
        if elapsed_ms < 75 or self.arrivals < 2:
            return None
        bitrate = self.next_bitrate(report, min(elapsed_ms, 500))
        self.updated_ns = ns(now_ms)
        self.window.append(Counter(began_ns=self.last_arrival_ns))
        return bitrate

    def count(self, sent_ms, arrival_ms, size, round_trip_ms):
        step = self.window[-1]
        step["packets"] += 1
        self.intervals[0] += 1
        if math.isnan(arrival_ms):
            step["lost"] += 1
            if self.last_loss_ns is None or ns(sent_ms) - self.last_loss_ns > ns(round_trip_ms):
                self.last_loss_ns = ns(sent_ms)
                self.intervals.appendleft(0)
            return
        delay_ns = ns(arrival_ms) - ns(sent_ms)
        if self.arrivals:
            step["bytes"] += int(size)
        else:
            self.base_ns, step["began_ns"] = delay_ns, ns(arrival_ms)
        self.arrivals += 1
        self.base_ns = min(self.base_ns, delay_ns)
        self.last_arrival_ns = max(self.last_arrival_ns, ns(arrival_ms))
        self.queueing_ms.append((delay_ns - self.base_ns) / 1e6)
        step["queued"] += min(self.queueing_ms) >= 10

    def next_bitrate(self, report, elapsed_ms):
        total = sum(self.window, Counter())
        self.loss_ratio += 0.1 * (total["lost"] / total["packets"] - self.loss_ratio)
        ratio = self.loss_ratio / 0.01
        signal = min(self.warped_ms() + 10 * (ratio * ratio), 500)
        change, self.signal = signal - self.signal, signal
        if not (total["lost"] or total["queued"]):
            span_ns = max(self.last_arrival_ns - self.window[0]["began_ns"], 1)
            gamma = min(0.5, 50 / (report.round_trip_ms + 100 + 120))
            return max(report.bitrate, (1 + gamma) * (8e9 * total["bytes"] / span_ns))
        offset = signal - 10 * report.max_bitrate / report.bitrate
        return report.bitrate * (1 - 0.5 * (elapsed_ms / 500 * offset + 2 * change) / 500)

    def warped_ms(self):
        delay_ms = min(self.queueing_ms)
        if self.last_loss_ns is None or delay_ms <= 50:
            return delay_ms
        total = weights = 0
        for weight, interval in zip(WEIGHTS, list(self.intervals)[1:], strict=False):
            total, weights = total + weight * interval, weights + weight
        warped_ms = 50 * math.exp(-0.5 * (delay_ms - 50) / 50)
        expired = min(max(self.intervals[0] * weights / total - 7, 0), 1)
        return warped_ms + expired * (delay_ms - warped_ms)

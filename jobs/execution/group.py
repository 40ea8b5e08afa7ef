"""Groups the points that share an encoding, and orders the groups."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from jobs.execution.backlog import Backlog
from jobs.execution.work import Encode


@dataclass(eq=False)
class Group:
    """The points that share one encoding, and the state of that encoding."""

    encode: Encode
    # With multiple descriptions, each prediction loop is a part that is encoded first, in parallel
    # with the others. These are the parts not yet started, and the number not yet finished.
    parts: deque[Encode]
    parts_missing: int
    # The keys are the backlogs, in the order in which they joined.
    backlogs: dict[Backlog, None] = field(default_factory=dict)
    # True while the pool holds the finished encoding, so that trials can run.
    ready: bool = False
    being_made: bool = False
    # The number of encodings and batches in progress.
    running: int = 0
    # The number of attempts at encoding that have failed in a row.
    crashes: int = 0
    workers: set[int] = field(default_factory=set)
    # Backlogs that may have trials queued, the next one first.
    pending: deque[Backlog] = field(default_factory=deque)
    # Backlogs that may not have been timed, the next one first.
    untimed: deque[Backlog] = field(default_factory=deque)
    # The pilot runs, which time the methods that no earlier point of the sweep has.
    pilots: list[Backlog] = field(default_factory=list)
    # The time of the encoding's finished parts.
    encode_seconds: float = 0.0

    @classmethod
    def of(cls, encode: Encode) -> "Group":
        recipe = encode.recipe
        source = encode.source
        parts = deque(
            Encode(part, source, recipe.key) for part in recipe.parts if part is not recipe
        )
        return cls(encode, parts, len(parts))

    @property
    def has_work(self) -> bool:
        """Whether a worker could start on this group now, rather than wait for an encoding."""
        waits = self.being_made or (self.parts_missing and not self.parts)
        return not waits and self.next_backlog() is not None

    @property
    def has_untimed_pilots(self) -> bool:
        """Whether it has trials queued with methods that have yet to be timed."""
        return any(pilot.queued and not pilot.is_timed for pilot in self.pilots)

    def next_backlog(self) -> Backlog | None:
        """Returns a backlog with queued trials, if any. Those not yet timed come first."""
        while self.untimed and (self.untimed[0].is_timed or not self.untimed[0].queued):
            self.untimed.popleft()
        if self.untimed:
            return self.untimed[0]
        while self.pending and not self.pending[0].queued:
            self.pending.popleft()
        return self.pending[0] if self.pending else None


def in_starting_order(groups: Iterable[Group]) -> list[Group]:
    """Finds the pilots of each group, and returns the groups in the order in which to start them.

    They are sorted by clip, so that each clip is read once. Within a clip, pilots go first.
    """
    ordered = sorted(groups, key=lambda group: group.encode.recipe.clip_digest)
    seen = set()
    for group in ordered:
        others: list[Backlog] = []
        for backlog in group.backlogs:
            methods = backlog.point.methods, group.encode.recipe.methods
            (others if methods in seen else group.pilots).append(backlog)
            seen.add(methods)
        group.untimed.extend(group.pilots + others)
    return sorted(ordered, key=lambda group: (group.encode.recipe.clip_digest, not group.pilots))

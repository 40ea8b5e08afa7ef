"""Answers each request for a key picture by changing to the branch that begins there."""

from collections.abc import Sequence

from channel.call.call import PictureRequest
from channel.endpoints.headers import Packets
from jobs.trials.sources.base import SentBranch, Source
from jobs.trials.sources.branches import Branches

# A call may soon leave a branch. So it is offered this many pictures of one at first, and then
# this many times as many as it has sent.
_FIRST_OFFER = 256
_OFFER_GROWTH = 4


class BranchingSource(Source):
    """Sends the point's encoding until a key picture is asked for, and then branches."""

    def __init__(self, branches: Branches) -> None:
        self._branches = branches
        self._branch = branches.trunk
        self._requested: list[int] = []
        self._sent: list[SentBranch] = []

    def next_pictures(self, request: PictureRequest) -> Packets:
        number = request.number
        if request.is_key:
            self._leave_branch(number)
            self._branch = self._branches.starting_at(number, self._requested)
            self._requested.append(number)
        if self._branch.stop == number:
            self._branches.lengthen(self._branch)
        count = max(_FIRST_OFFER, _OFFER_GROWTH * (number - self._branch.start))
        return self._branch.packets(number, min(number + count, self._branch.stop))

    def end(self) -> Sequence[SentBranch]:
        self._leave_branch(self._branches.trunk.stop)
        return self._sent if len(self._sent) > 1 else ()

    def _leave_branch(self, stop: int) -> None:
        self._sent.append(SentBranch(self._branch, stop))
        self._branches.leave(self._branch, stop)

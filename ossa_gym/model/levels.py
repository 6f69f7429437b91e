"""One trajectory for all the supply levels of a run.

An agent that is told nothing about the supply acts alike at every level until a hub runs dry. So
it plays only the level with the largest supply, the *leader*. Each other level is a *follower*,
which takes a copy of its leader's state just before the step that it cannot supply in full.
"""

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.state import Books, Hidden
from ossa_gym.model.types import Records, Units


class Followers:
    """The lower supply levels of some leaders. No hub among them may be restocked.

    Args:
        leaders: the episodes that the agent plays.
        followers: episodes that have just started, equally many for each leader. Those of the
            first leader come first, in the order of rising supply, and so on.
    """

    def __init__(self, leaders: Simulation, followers: Simulation) -> None:
        self.leaders, self.followers = leaders, followers
        self.branched = np.zeros(len(leaders.hubs), np.int64)  # how many have left each leader
        self.request = np.zeros(followers.online.shape, np.int64)
        followers.hubs["running"] = False

    def before_step(self, request: Units) -> None:
        """Play this step in each follower that falls short at it, by the hub's own code."""
        if self._branch(request, everyone=False):
            self.followers.step(self.request, end_at_signal=True)

    def finish(self) -> None:
        """End the followers. One that never fell short ends as its leader did."""
        self._branch(np.zeros(self.leaders.online.shape, np.int64), everyone=True)
        self.followers.settle()

    def _branch(self, request: Units, everyone: bool) -> int:
        leaders, followers = self.leaders, self.followers
        due = _due(leaders.hubs, followers.hubs, self.branched, request, everyone)
        if len(due):
            _copy(leaders.books, leaders.hidden, followers.books, followers.hidden, due)
            self.request[due] = request[due // (len(self.request) // len(request))]
        return len(due)


@compiled
def _due(
    leaders: Records, followers: Records, branched: Units, request: Units, everyone: bool
) -> Units:
    """The followers that leave their leader now."""
    each = len(followers) // len(leaders)
    due, count = np.empty(len(followers), np.int64), 0
    for lane in range(len(leaders)):
        leader = leaders[lane]
        if not (leader.running or everyone):
            continue
        # The sum stops just above the largest supply, so that it cannot overflow.
        wanted = leader.supply - leader.supply_left
        for i in range(request.shape[1]):
            wanted = min(wanted + request[lane, i], leader.supply + 1)
        while branched[lane] < each:
            follower = lane * each + branched[lane]
            if followers[follower].supply >= wanted and not everyone:
                break
            due[count] = follower
            count += 1
            branched[lane] += 1
    return due[:count]


@compiled
def _copy(books: Books, hidden: Hidden, to_books: Books, to_hidden: Hidden, due: Units) -> None:
    """Give each follower in `due` its leader's state, with its own supply."""
    each = len(to_hidden.hubs) // len(hidden.hubs)
    for follower in due:
        lane, supply = follower // each, to_hidden.hubs[follower].supply
        to_hidden.hubs[follower] = hidden.hubs[lane]
        hub = to_hidden.hubs[follower]
        hub.supply_left -= hub.supply - supply
        hub.supply = supply
        for i in range(books.online.shape[1]):
            to_books.online[follower, i] = books.online[lane, i]
            to_hidden.shipments[follower, i] = hidden.shipments[lane, i]
        for slot in range(hidden.road.shape[1]):
            to_hidden.road[follower, slot] = hidden.road[lane, slot]

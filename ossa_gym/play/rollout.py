"""Playing episodes with an agent."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ossa_gym.errors import InputError, whole
from ossa_gym.model.advice import Advice
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin, ask, brief, check_agent, name_of
from ossa_gym.model.instance import Instance
from ossa_gym.model.levels import Followers
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Units
from ossa_gym.play.failures import AgentError, BadRequestError


@dataclass(frozen=True, eq=False)
class EpisodeResult:
    """What came of one episode."""

    transport: float
    penalty: float
    exhausted_at: int | None  # the first short step, from 1
    received: Units  # (steps, sites), by the step of shipping

    @property
    def cost(self) -> float:
        """Transport plus penalty."""
        return self.transport + self.penalty


def run_episode(
    agent: Agent, instance: Instance, seed: int = 0, *, advice: Advice | None = None
) -> EpisodeResult:
    """Play one instance with an agent.

    Args:
        seed: fixes the agent's random numbers and the noise in its advice.
        advice: the forecast for an agent that takes one. Without it, the agent is told the truth.
            An agent that sets its own `advice_error` gets the truth with that much noise.

    Example:
        >>> import agents
        >>> instance = Instance([1, 3], [2, 2], [4, 4], 2, 6, [[4, 4], [4, 2], [3, 4]])
        >>> episode = run_episode(agents.AlwaysFill(), instance)
        >>> episode.cost, episode.exhausted_at
        (19.0, 1)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance is a {type(instance).__name__}; give an ossa_gym.Instance")
    if advice is not None and not isinstance(advice, Advice):
        raise InputError(f"advice is {advice!r}; give an ossa_gym.Advice(supply, demand)")
    episodes = Simulation.single(instance)
    received = np.zeros_like(instance.demand)

    def record(step: int) -> None:
        received[step - 1] = episodes.online["received"][0]

    origin = Origin(whole("seed", seed), [0], advice)
    play(check_agent(agent), episodes, origin, name_of(agent), record)
    transport, penalty = episodes.costs()
    exhausted_at = int(episodes.hubs["exhausted_at"][0]) or None
    return EpisodeResult(transport.item(), penalty.item(), exhausted_at, received)


def play(
    agent: Agent,
    episodes: Simulation,
    origin: Origin,
    name: str,
    after_step: Callable[[int], None] | None = None,
    *,
    followers: Followers | None = None,
) -> None:
    """Run every lane to its end. An agent that is not batched takes one lane only.

    Unless its hub is restocked, a lane stops at the signal, since no request can change anything
    after it. Its remaining loss is charged only when all lanes have stopped, because its row would
    otherwise show the future to the others. The agent never sees the `followers`.
    """
    step, running = 0, True
    while running:
        try:
            if not step:
                agent.start(brief(agent, episodes, origin))
            step += 1
            request = ask(agent, episodes, step)
        except (Exception, SystemExit) as error:
            raise _blame(name, origin, step, error) from error
        if followers:
            followers.before_step(request)
        running = episodes.step(request, end_at_signal=True) > 0
        if after_step:
            after_step(step)
    if followers:
        followers.finish()
    episodes.settle()


def _blame(name: str, origin: Origin, step: int, error: BaseException) -> AgentError:
    first, last = min(origin.runs), max(origin.runs)
    runs = f"run {first}" if first == last else f"runs {first} to {last}"
    when = f"at step {step}" if step else "before step 1"
    message = f"agent {name!r} failed in {runs} {when}: {type(error).__name__}: {error}"
    return BadRequestError(message) if isinstance(error, InputError) else AgentError(message)

"""Playing episodes with an agent."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ossa_gym.errors import InputError, whole
from ossa_gym.model.advice import Advice
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin, ask, brief, check_agent, name_of
from ossa_gym.model.dynamics import Simulation
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import Units
from ossa_gym.play.failures import AgentError, BadRequestError


@dataclass(frozen=True, eq=False)
class EpisodeResult:
    """What came of one episode."""

    transport: float
    penalty: float
    exhausted_at: int | None  # the step of the signal, from 1
    received: Units  # (steps, sites)

    @property
    def cost(self) -> float:
        """Transport plus penalty."""
        return self.transport + self.penalty


def run_episode(
    agent: Agent, instance: Instance, seed: int = 0, *, advice: Advice | None = None
) -> EpisodeResult:
    """Play an instance. `seed` fixes the agent's random numbers and the noise in its advice."""
    if not isinstance(instance, Instance):
        raise InputError(f"instance is a {type(instance).__name__}; give an ossa_gym.Instance")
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
) -> None:
    """Run every lane to its end. An agent that is not batched takes one lane only.

    A lane stops at the signal, since no request can change anything after it. Its remaining
    loss is charged only when all have stopped, or its row would show the future to the others.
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
        running = episodes.step(request, end_at_signal=True) > 0
        if after_step:
            after_step(step)
    episodes.settle()


def _blame(name: str, origin: Origin, step: int, error: BaseException) -> AgentError:
    first, last = min(origin.runs), max(origin.runs)
    runs = f"run {first}" if first == last else f"runs {first} to {last}"
    when = f"at step {step}" if step else "before step 1"
    message = f"agent {name!r} failed in {runs} {when}: {type(error).__name__}: {error}"
    return BadRequestError(message) if isinstance(error, InputError) else AgentError(message)

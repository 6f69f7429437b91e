"""The plan of a suite: which methods meet which tasks, as one study for each scenario."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ossa_gym.errors import InputError, MissingExtraError, argument
from ossa_gym.study.methods import Methods
from ossa_gym.study.plan import Design, Study
from ossa_gym.study.suite.digest import digest_of
from ossa_gym.study.suite.tasks import Task

Place = tuple[str, str]
"""A task's name, and the label of one of its scenarios."""


@dataclass(frozen=True)
class SuitePlan:
    """The studies to run, and the reasons why there are none for the rest."""

    suite: str
    tasks: Sequence[Task]
    methods: Methods
    entrants: dict[str, list[str]]  # by task, the methods that are to play it
    studies: dict[Place, Study] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)  # by task, why there is no data
    unfit: dict[tuple[str, str], str] = field(default_factory=dict)  # by method and task

    @classmethod
    def of(
        cls,
        suite: str,
        tasks: Sequence[Task],
        methods: Methods,
        only_on: Mapping[str, Collection[str]] | None = None,
    ) -> "SuitePlan":
        """Build and check the instances. `only_on` confines some methods to some tasks."""
        entrants = {
            task.name: [
                one for one in methods if task.name in (only_on or {}).get(one, [task.name])
            ]
            for task in tasks
        }
        plan = cls(suite, tasks, methods, entrants)
        for task in tasks:
            try:
                designs = task.designs()
            except (InputError, MissingExtraError) as error:
                plan.missing[task.name] = str(error)
                continue
            _check_frozen(suite, task, designs)
            able = {
                one: methods[one] for one in entrants[task.name] if plan._fits(one, task, designs)
            }
            for label, design in designs.items() if able else ():
                plan.studies[task.name, label] = _study(able, task, design)
        return plan

    def _fits(self, method: str, task: Task, designs: Mapping[str, Design]) -> bool:
        try:
            for design in designs.values():
                _study({method: self.methods[method]}, task, design)
        except InputError as error:
            # The message ends with advice on changing the scenario, which a suite does not allow.
            self.unfit[method, task.name] = str(error).rsplit("; ", 1)[0]
            return False
        return True


def _study(methods: Methods, task: Task, design: Design) -> Study:
    levels = [float(level) for level in design.levels]
    return Study.of(methods, design.scenario, levels, runs=task.runs, seed=design.seed)


def _check_frozen(suite: str, task: Task, designs: Mapping[str, Design]) -> None:
    if (found := digest_of(designs.values(), task.runs)) == task.digest:
        return
    is_data = any(design.cases for design in designs.values())
    remedy = (
        "A data file is not the published one, so delete it to have that downloaded"
        if is_data
        else "The generator has been changed, so restore it"
    )
    raise InputError(
        f"the instances of the task {task.name} are not those of the suite {suite}, since their "
        f"digest is {found} and not {task.digest}. {remedy}, or leave the task out with "
        f"{argument('tasks')}"
    )

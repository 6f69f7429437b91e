"""What is known about a sheet's columns before the sheet is read in full."""

from collections.abc import Collection, Sequence
from functools import cached_property

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.columns.contents import Contents
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.messages import OptionsNeededError, choices
from ossa_gym.tables.spelling.headers import named, role_of
from ossa_gym.tables.spelling.names import SiteNames


class Survey:
    """A sheet's headers, what its first rows and a sample hold, and what the user has stated.

    Args:
        sheet: the table.
        sites: the listed sites, if there is a sites table.
        stated: the headers that options name, by role.
        filtered: the positions of the columns that `where` names.
    """

    def __init__(
        self, sheet: Sheet, sites: SiteNames, stated: dict[str, str], filtered: Collection[int]
    ) -> None:
        self.sheet, self.headers, self.sites, self.filtered = sheet, sheet.headers, sites, filtered
        self.chosen = {
            role: named(sheet.source, self.headers, name, f"{role}_column")
            for role, name in stated.items()
        }
        if len(set(self.chosen.values())) < len(self.chosen):
            raise InputError(f"{sheet.source}: two options name one column; change one of them")
        self.free = [at for at in range(len(self.headers)) if at not in self.chosen.values()]

    @cached_property
    def head(self) -> Contents:
        """What the first rows hold."""
        return Contents(self.sheet.head)

    @cached_property
    def sample(self) -> Contents:
        """What rows from all over the table hold. This costs a pass through the file."""
        return Contents(self.sheet.sample)

    def by_header(self, role: str, among: Sequence[int]) -> list[int]:
        """The column that an option names for a role, or else those with a usual header."""
        if role in self.chosen:
            return [self.chosen[role]]
        usual = "demand" if role == "restock" else role
        return [at for at in among if role_of(self.headers[at]) == usual]

    def not_found(self, role: str, likeliest: Sequence[int] = ()) -> InputError:
        """Ask for the column of a role, and suggest the first of the `likeliest`."""
        problem = (
            f"{self.sheet.source} has no {role} column among {choices(self.headers)}; name it with "
            f"{argument(f'{role}_column')}"
        )
        guesses = (str(self.headers[at]) for at in likeliest if self.headers[at])
        return OptionsNeededError(problem, **{f"{role}_column": next(guesses, None)})

"""A study's summary on the terminal."""

import pandas as pd
from rich import box
from rich.table import Table

from agents.cli.common import Terminal
from ossa_gym.report import wording
from ossa_gym.report.setting import Setting, unserved_sites
from ossa_gym.study.plan import Study
from ossa_gym.text import printable

_WORDS = ("agent", "knows", "search_note", "verdict")  # These may wrap. The others hold numbers.
_NARROW = 120


def show_summary(study: Study, summary: pd.DataFrame, terminal: Terminal) -> None:
    """Print the ranking with its notes, and then what any search for worst cases found.

    Where lost demand is the main cost, the shares of demand met come first.
    """
    rows, setting = wording.in_words(summary), Setting.of(study)
    if warning := unserved_sites(study, setting, summary):
        terminal.say(f"\n{warning}")
    if setting.lost_demand_is_the_main_cost and (shares := wording.shares_in_words(summary)):
        columns = {"share_met": "demand met", "worst_tenth_met": "at the worst-served tenth"}
        _print_table(shares, {"agent": "agent"} | columns, terminal)
        terminal.say(wording.SHARES_MET)
    columns = {"agent": "agent", "mean": "mean ratio", "interval": "95% interval"}
    if several_seeds := wording.has_several_seeds(summary):
        columns["seeds"] = "seeds"
    if study.exact_opt:
        columns["exact"] = "to exact OPT"
    columns["worst"] = "worst rho (ratio)" if study.design.levels else "worst ratio"
    _print_table(rows, columns | {"lowest_share": "lowest share met", "knows": "knew"}, terminal)
    if setting.conditions:
        terminal.say(f"These results hold under field conditions: {setting.in_words}.")
    for note in (wording.lowest_share_in_words(study.design), *wording.caveats(study, summary)):
        terminal.say(note)
    if several_seeds:
        terminal.say(wording.SEVERAL_SEEDS)
    # Without --against the reference is GPA, and only the report has the differences.
    if (against := rows[0]["against"]) != "gpa":
        terminal.say(f"\nEach mean ratio minus that of {against}, on the same instances:")
        columns = {"agent": "agent", "difference": "difference"}
        columns |= {"difference_interval": "95% interval", "verdict": "verdict"}
        _print_table(rows, columns, terminal)

    if wording.was_searched(rows):
        columns = {"agent": "agent", "found": "worst ratio found", "bound": "proven bound"}
        _print_table(rows, columns | {"search_note": "note"}, terminal)
        terminal.say(f"{wording.LOWER_BOUND} {wording.ABOVE_THE_BOUND}")
        if commands := [row["replay"] for row in rows if row["replay"]]:
            terminal.say("\n  ".join(["To replay each instance:", *commands]))


def _print_table(rows: list[dict[str, str]], columns: dict[str, str], terminal: Terminal) -> None:
    narrow = terminal.out.width < _NARROW
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=narrow, pad_edge=not narrow)
    for key, heading in columns.items():
        if key in _WORDS:
            table.add_column(heading, overflow="fold")
        else:
            heading = _on_two_lines(heading) if narrow else heading
            table.add_column(heading, justify="right", overflow="fold", no_wrap=True)
    for row in rows:
        table.add_row(*(printable(row[key]) for key in columns))
    terminal.out.print(table)


def _on_two_lines(heading: str) -> str:
    words = heading.split()
    splits = [(" ".join(words[:k]), " ".join(words[k:])) for k in range(len(words))]
    return "\n".join(min(splits, key=lambda lines: max(map(len, lines))))

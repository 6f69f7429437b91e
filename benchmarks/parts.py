"""The command line of a benchmark that has named parts, and the table that it prints."""

import argparse
from collections.abc import Callable, Iterator, Mapping

Row = tuple[str, str]


def print_parts(parts: Mapping[str, Callable[[], Iterator[Row]]], description: str | None) -> None:
    """Run the parts that the command line names, or all of them, and print a Markdown table."""
    names = ", ".join(parts)
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {names}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}; choose from: {names}")
    print("| What | Measured |\n|---|---|")
    for name in chosen:
        for row in parts[name]():
            print(f"| {' | '.join(row)} |", flush=True)

"""From --out, --resume and --overwrite to the folder that a command writes."""

import argparse
import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from agents.cli.common import Terminal
from agents.cli.digests import inputs_of
from ossa_gym.study.folders.claim import Request, Work, claim
from ossa_gym.study.folders.lock import remove_if_empty
from ossa_gym.study.folders.output import OutputFolder


@contextmanager
def claim_out(
    arguments: argparse.Namespace, work: Work, terminal: Terminal
) -> Iterator[OutputFolder]:
    """Lock the folder in --out, or else a new one, and give the place to write the work."""
    with ExitStack() as cleanup:
        if arguments.out is None:
            arguments.out = _first_free(arguments.default_out, cleanup)
        resume = getattr(arguments, "resume", False)
        request = Request(
            arguments.out,
            "resume" if resume else "overwrite" if arguments.overwrite else "fresh",
            inputs_of(arguments),
            terminal.complain,
        )
        folder = cleanup.enter_context(claim(request, work))
        try:
            yield folder
        finally:
            if folder.replaces is not None and (folder.path / work.layout.record).exists():
                terminal.complain(
                    f"The earlier run in {arguments.out} is unchanged. What this one has "
                    f"finished is in {folder.path}."
                )


def _first_free(stem: str, cleanup: ExitStack) -> Path:
    """Make the first of stem-1, stem-2 and so on that does not exist. No two commands get one."""
    parent = Path(stem).parent
    if not parent.exists():
        cleanup.callback(remove_if_empty, parent)
    for number in itertools.count(1):
        parent.mkdir(parents=True, exist_ok=True)
        try:
            (folder := Path(f"{stem}-{number}")).mkdir()
            break
        except FileExistsError:
            continue
    cleanup.callback(remove_if_empty, folder)
    return folder

"""The whole suite for one pretrained policy, as the command runs it, with its report."""

import tempfile

from benchmarks.process import Measurement, measured

_COMMAND = "__import__('agents.cli.evaluate', fromlist=['main']).main({words})"


def measure(spec: str = "ppo-field") -> Measurement:
    """The command in one process, with its imports. The policy must be able to play every task."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["--suite", "v1", "--agents", spec, "--out", folder]
        blanks = f"__import__('ossa_gym').load_suite({folder!r}).ranking['score'].isna().sum()"
        result = measured("", f"{_COMMAND.format(words=words)} or int({blanks})")
    if result.value:
        raise RuntimeError(f"{spec} did not play the whole suite; is the real data there?")
    return result

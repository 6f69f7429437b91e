"""Measuring code in a process of its own, so that nothing else counts towards its memory."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]

_SCRIPT = """
import json, resource, sys, time
from pathlib import Path
{setup}
began = time.perf_counter()
value = {expression}
seconds = time.perf_counter() - began
status = Path("/proc/self/status")
if status.exists():
    # On Linux ru_maxrss starts from the parent's peak, and VmHWM does not.
    peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # macOS counts bytes.
print()
print(json.dumps([value, seconds, peak / 1e6]))
"""


@dataclass(frozen=True)
class Measurement:
    """An expression's value and seconds, and the peak memory of its whole process."""

    value: Any
    seconds: float
    megabytes: float


def measured(setup: str, expression: str, **variables: str) -> Measurement:
    """Run `setup`, then time `expression`, with `variables` added to the environment."""
    script = _SCRIPT.format(setup=setup, expression=expression)
    command = [sys.executable, "-c", script]
    output = subprocess.check_output(command, cwd=ROOT, env=os.environ | variables, text=True)
    return Measurement(*json.loads(output.splitlines()[-1]))

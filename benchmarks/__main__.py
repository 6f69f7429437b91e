"""Measure speed and memory, and print a Markdown table: `python -m benchmarks [PART ...]`."""

import contextlib
import sys
from collections.abc import Iterator

from benchmarks import envs, planner, programme, studies, suite, tables, taxi, training
from benchmarks.parts import Row, print_parts
from benchmarks.process import Measurement, measured


def _envs() -> Iterator[Row]:
    rates = envs.measure()
    for name, rate in rates.items():
        figures = f"{rate:,.0f} steps/s, {rate / rates[envs.CARTPOLE]:.2f}× CartPole"
        if name in envs.PLAIN_TWIN:
            figures += f", {envs.per_site_share(rates, name):.2f} of OSSA-v0's rate per site"
        yield name, figures


def _levels() -> Iterator[Row]:
    for spec in ("gpa", "ppo", "ppo:ledger=4/3"):
        highest, twelve = studies.levels(spec)
        figures = f"{twelve:.1f} s, {twelve / highest:.2f}× the highest level alone"
        yield f"`{spec}` on `paper`, 30 runs at twelve levels", figures


def _study() -> Iterator[Row]:
    plain, alone, shared = studies.paper_study()
    name = f"The paper's synthetic study ({alone.value:,} episodes) in a plain NumPy loop"
    yield name, f"{plain:,.0f} s, from a sample"
    yield "The same in the harness", f"{_both(alone)}, {plain / alone.seconds:.0f}× as fast"
    figures = f"{shared.seconds:.1f} s, {plain / shared.seconds:.0f}× as fast"
    yield "The same with two workers", figures


def _scaling() -> Iterator[Row]:
    base = studies.sized()
    yield "GPA at 50 sites, 1,000 steps, 60 runs", _both(base)
    for name, size in {"sites": 500, "steps": 10_000, "runs": 600}.items():
        large = studies.sized(**{name: size})
        figures = f"{large.seconds / base.seconds:.1f}× the time, {large.megabytes:,.0f} MB"
        yield f"Ten times the {name}", figures


def _clinics() -> Iterator[Row]:
    base = envs.clinics_episode()
    yield "An episode of OSSA-Clinics-v0 with 200 sites", f"{1000 * base:.1f} ms"
    for name, size in {"sites": 2000, "steps": 360}.items():
        yield (
            f"Ten times its {name}",
            f"{envs.clinics_episode(**{name: size}) / base:.1f}× the time",
        )


def _suite() -> Iterator[Row]:
    yield "The suite v1 for `ppo-field`, with its report, in one process", _both(suite.measure())


def _training() -> Iterator[Row]:
    with contextlib.redirect_stdout(sys.stderr):
        seconds, share = training.measure()
    yield "`python train.py`", f"{seconds:.0f} s, {share:.1%} of it in the env"


def _startup() -> Iterator[Row]:
    libraries = "[__import__('gymnasium'), __import__('numba')] and 0"
    reset = "__import__('gymnasium').make('ossa_gym:OSSA-v0').reset() and 0"
    pairs = [[measured("", code).seconds for code in (libraries, reset)] for _ in range(6)]
    theirs, ours = map(min, zip(*pairs, strict=True))
    figures = f"{ours:.2f} s, {ours / theirs:.1f}× importing gymnasium and numba"
    yield "Import and first reset, warm cache", figures


def _readers() -> Iterator[Row]:
    for rows in (10**6, 10**7):
        yield f"Reading a CSV of {rows:,} rows", _both(tables.measure(rows))
    for way, result in tables.measure_workbook().items():
        yield f"A workbook of 100,000 rows: {way}", _both(result)
    for months in (3, 12):
        result = taxi.measure(months)
        yield f"The taxi builder on {result.value:,} trips", _both(result)


def _both(result: Measurement) -> str:
    return f"{result.seconds:.1f} s, {result.megabytes:,.0f} MB"


PARTS = {
    "envs": _envs,
    "levels": _levels,
    "study": _study,
    "scaling": _scaling,
    "clinics": _clinics,
    "programme": programme.play,
    "suite": _suite,
    "planner": planner.rows,
    "training": _training,
    "pathwise": programme.training,
    "startup": _startup,
    "readers": _readers,
}


if __name__ == "__main__":
    print_parts(PARTS, __doc__)

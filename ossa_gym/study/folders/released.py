"""Recognising the files of release 0.1.0, whose records do not list them.

The record tells which names that run could have written. A file of such a name counts as the
run's only if its content also has the form that the release gave it.
"""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import safetensors

from ossa_gym.files import has_format
from ossa_gym.study.folders.inventory import checksum_of, is_plain_file
from ossa_gym.text import from_spreadsheet

_DRAWN = (*(f"synthetic-beta-{beta}" for beta in (0.5, 1, 2)), "taxi", "stress", "tradeoff")
STUDIES = (*_DRAWN, "additive", "unknown-supply", "unknown-site")
"""The subfolders that a reproduction could have."""

_HEADERS = {
    "episodes.csv": b"agent,rho,run,supply,cost,transport,penalty,opt_cost,ratio,exhausted_at,",
    "summary.csv": b"agent,mean_ratio,ci_low,ci_high,worst_rho,ratio_at_worst_rho,max_ratio,",
    "service.csv": b"agent,rank,site,service_level\n",
    "tradeoff.csv": b"distrust,consistency,robustness,consistency_bound,robustness_bound\n",
    "learning_curve.csv": b"seed,steps,ratio,gpa_ratio\n",
}
_MARKS = {
    ".html": (b'<link rel="icon" href="data:,">', b"<title>OSSA: "),
    ".pdf": (b"%PDF", b"Matplotlib"),
    # The last mark is a resolution of 150 dots an inch.
    ".png": (b"\x89PNG", b"Matplotlib", b"pHYs\x00\x00\x17\x12"),
}
_PART = re.compile(r"(exact|\d+)-\d+-(\d+)\.safetensors")


def results_files(folder: Path, record: dict[str, Any]) -> Iterator[str]:
    """The files of a study."""
    agents, runs = record["arguments"]["agents"], record["arguments"]["runs"]
    if len(record["failures"]) < len(agents):
        for name in ("episodes.csv", "summary.csv", "service.csv"):
            if _has_our_form(folder / name) and _first_column(folder / name) <= set(agents):
                yield name
        pictures = (f"{name}.png" for name in ("ratio", "costs", "service", "exhaustion"))
        yield from (name for name in ("report.html", *pictures) if _has_our_form(folder / name))
    most_runs = {str(index): count for index, count in enumerate(runs)}
    most_runs["exact"] = max(runs) if record["arguments"]["exact_opt"] else 0
    for path in folder.glob("parts/*") if record["status"] != "complete" else ():
        match = _PART.fullmatch(path.name)
        if match and int(match[2]) <= most_runs.get(match[1], 0):  # noqa: SIM102
            if _holds_array(path, "exact_opt_cost" if match[1] == "exact" else "opt_cost"):
                yield f"parts/{path.name}"


def reproduction_files(folder: Path, record: dict[str, Any]) -> Iterator[str]:
    """The files of a reproduction that lie beside its studies."""
    studies = record["studies"]
    names = [f"{name}.{kind}" for name in _DRAWN if name in studies for kind in ("png", "pdf")]
    names += ["report.html", *(["tradeoff.csv"] if "tradeoff" in studies else [])]
    return (name for name in names if _has_our_form(folder / name))


def training_files(folder: Path, record: dict[str, Any]) -> Iterator[str]:
    """The files of a training, with those of its policies."""
    curves = "learning_curve.csv", "learning_curve.png"
    yield from (name for name in curves if _has_our_form(folder / name))
    arguments = record["arguments"]
    for seed in arguments["seeds"]:
        inner = folder / f"seed-{seed}" if len(arguments["seeds"]) > 1 else folder
        if inner != folder and (inner / "training.json").exists():
            continue  # Another training has taken this subfolder since.
        expected = {key: arguments[key] for key in ("algorithm", "scenario")} | {"seed": seed}
        if curve := record["finished"].get(str(seed)):
            expected["validation_ratio"] = min(ratio for _, ratio in curve[1:])
        paths = [inner / name for name in policy_files(inner, expected)]
        if not curve and _holds_array(inner / "checkpoint.safetensors", "curve"):
            paths.append(inner / "checkpoint.safetensors")
        for events in filter(is_plain_file, inner.glob("tensorboard/events.out.tfevents.*")):
            if b"validation/gpa_ratio" in events.read_bytes():
                paths.append(events)
        yield from (path.relative_to(folder).as_posix() for path in paths)


def policy_files(folder: Path, training: dict[str, Any]) -> list[str]:
    """A saved policy's record and weights, provided that the record agrees with `training`."""
    path = folder / "policy.json"
    if path.is_symlink() or not has_format(path, "policy"):
        return []
    try:
        record = json.loads(path.read_bytes())
        weights, checksum = Path(record["weights"]["file"]).name, record["weights"]["sha256"]
        if any(record["training"][key] != value for key, value in training.items()):
            return []
    except (KeyError, TypeError):
        return []
    intact = is_plain_file(folder / weights) and checksum_of(folder / weights) == checksum
    return [path.name, weights] if intact else [path.name]


def _has_our_form(path: Path) -> bool:
    if not is_plain_file(path):
        return False
    content = path.read_bytes()
    if path.name in _HEADERS:
        return content.startswith(_HEADERS[path.name])
    return all(mark in content for mark in _MARKS[path.suffix])


def _first_column(path: Path) -> set[str]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        rows = csv.reader(file)
        next(rows)
        return {from_spreadsheet(row[0]) for row in rows if row}


def _holds_array(path: Path, name: str) -> bool:
    if not is_plain_file(path):
        return False
    try:
        return name in dict(safetensors.deserialize(path.read_bytes()))  # type: ignore[no-untyped-call]
    except safetensors.SafetensorError:
        return False

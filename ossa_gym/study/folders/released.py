"""Recognising the files of release 0.1, whose records do not list them.

The record tells which names that run could have written. A file of such a name counts as the
run's only if its content also has the form that the release gave it.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ossa_gym.files import has_format
from ossa_gym.study.folders.inventory import checksum_of, is_plain_file

_DRAWN = (*(f"synthetic-beta-{beta}" for beta in (0.5, 1, 2)), "taxi", "stress", "tradeoff")
STUDIES = (*_DRAWN, "additive", "unknown-supply", "unknown-site")
"""The subfolders that a reproduction could have."""

# What a file contains if it has our form, by its name or else by its suffix.
_MARKS = {
    "episodes.csv": [b"agent,rho,run,supply,cost,transport,penalty,opt_cost,ratio,exhausted_at,"],
    "summary.csv": [b"agent,mean_ratio,ci_low,ci_high,worst_rho,ratio_at_worst_rho,max_ratio,"],
    "service.csv": [b"agent,rank,site,service_level\n"],
    "tradeoff.csv": [b"distrust,consistency,robustness,consistency_bound,robustness_bound\n"],
    "learning_curve.csv": [b"seed,steps,ratio,gpa_ratio\n"],
    "checkpoint.safetensors": [b'"curve":{"dtype"'],
    ".safetensors": [b'opt_cost":{"dtype"'],
    ".html": [b'<link rel="icon" href="data:,">', b"<title>OSSA: "],
    ".pdf": [b"%PDF", b"Matplotlib"],
    ".png": [b"\x89PNG", b"Matplotlib", b"pHYs\x00\x00\x17\x12"],  # the last is 150 dots an inch
}
_TENSORBOARD = [b"validation/gpa_ratio"]


def results_files(folder: Path, record: dict[str, Any]) -> list[str]:
    """The files of a study."""
    names = ["episodes.csv", "summary.csv", "service.csv", "report.html"]
    names += [f"{name}.png" for name in ("ratio", "costs", "service", "exhaustion")]
    if record["status"] != "complete":
        owners = "|".join(["exact", *map(str, range(len(record["arguments"]["agents"])))])
        part = re.compile(rf"({owners})-\d+-\d+\.safetensors")
        names += [f"parts/{one.name}" for one in folder.glob("parts/*") if part.fullmatch(one.name)]
    return _in_our_form(folder, names)


def reproduction_files(folder: Path, record: dict[str, Any]) -> list[str]:
    """The files of a reproduction that lie beside its studies."""
    studies = record["studies"]
    names = [f"{name}.{kind}" for name in _DRAWN if name in studies for kind in ("png", "pdf")]
    names += ["report.html", *(["tradeoff.csv"] if "tradeoff" in studies else [])]
    return _in_our_form(folder, names)


def training_files(folder: Path, record: dict[str, Any]) -> Iterator[str]:
    """The files of a training, with those of its policies."""
    yield from _in_our_form(folder, ["learning_curve.csv", "learning_curve.png"])
    arguments = record["arguments"]
    for seed in arguments["seeds"]:
        inner = folder / f"seed-{seed}" if len(arguments["seeds"]) > 1 else folder
        if inner != folder and (inner / "training.json").exists():
            continue  # Another training has taken this subfolder since.
        expected = {key: arguments[key] for key in ("algorithm", "scenario")} | {"seed": seed}
        names = [f"tensorboard/{one.name}" for one in inner.glob("tensorboard/events.out.*")]
        if curve := record["finished"].get(str(seed)):
            expected["validation_ratio"] = min(ratio for _, ratio in curve[1:])
        else:
            names.append("checkpoint.safetensors")
        for name in policy_files(inner, expected) + _in_our_form(inner, names):
            yield (inner / name).relative_to(folder).as_posix()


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


def _in_our_form(folder: Path, names: list[str]) -> list[str]:
    def has_marks(path: Path) -> bool:
        marks = _MARKS.get(path.name) or _MARKS.get(path.suffix, _TENSORBOARD)
        content = path.read_bytes()
        return all(mark in content for mark in marks)

    return [name for name in names if is_plain_file(folder / name) and has_marks(folder / name)]

"""Saved policies: a folder with versioned JSON and a safetensors file. Loading runs no pickle."""

import hashlib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import safetensors.numpy

from agents.adapters.learned import Learned
from agents.guards import Guards
from agents.learning.network import KINDS, NETWORK_ACTIONS, Layer, Network
from agents.learning.pathwise.policy import PATHWISE_CODING, PathwiseAgent, PathwiseNetwork
from ossa_gym.envs.actions import TOP_UPS
from ossa_gym.envs.observation import CODING, ObservationLayout
from ossa_gym.errors import InputError, flag, one_of
from ossa_gym.files import read_record, write_record, write_whole
from ossa_gym.model.agent import Agent
from ossa_gym.model.types import Period
from ossa_gym.study.folders.released import policy_files

PRETRAINED = Path(__file__).parent / "pretrained"
RECORD = "policy.json"
WEIGHTS = "weights-*.safetensors"
_KIND, _VERSION = "policy", 3
# Version 2 adds the ledger, the field features and the "top-up" action. Version 3 adds the ledger's
# credit, the features of a programme and pathwise policies. A policy is written in the oldest
# version that can hold it, so that more releases read it.

Actor = Network | PathwiseNetwork


def save_policy(folder: Path, network: Actor, guards: Guards, training: Mapping[str, Any]) -> None:
    """Write a policy over the folder's last one. A kill at any point leaves one of them whole."""
    tensors: dict[str, Any] = {}
    for index, (weight, bias) in enumerate(network.layers):
        tensors |= {f"{index}.weight": weight, f"{index}.bias": bias}
    content = safetensors.numpy.save(tensors)
    sha256 = hashlib.sha256(content).hexdigest()
    weights = folder / WEIGHTS.replace("*", sha256[:8])
    earlier = set(policy_files(folder, {})) - {RECORD, weights.name}
    write_whole(weights, content)
    version, coding = _version_and_coding(network, guards)
    record: dict[str, Any] = {
        "coding": coding,
        "network": {"kind": network.kind, "activation": "relu"},
        "weights": {"file": weights.name, "sha256": sha256},
        "shield": guards.shield,
    }
    if version > 1:
        record |= guards.stated()
    write_record(folder / RECORD, _KIND, version, record | {"training": training})
    for name in earlier:
        (folder / name).unlink()


def load_policy(folder: Path) -> Agent:
    """Read a saved policy as an agent, inside its guard if it was trained in one."""
    if not (folder / RECORD).exists():
        inside = sorted(str(path.parent) for path in folder.glob(f"*/{RECORD}"))
        remedy = f"name one of: {', '.join(inside)}" if inside else "name a folder from train.py"
        raise InputError(f"{folder} holds no {RECORD}; {remedy}")
    record = read_record(folder / RECORD, _KIND, _VERSION)
    try:
        if record["format_version"] == 1:
            record["coding"] |= {"top_ups": list(TOP_UPS)}
            record |= {"ledger": None, "floor": 0}
        guards = Guards(
            record["shield"], record["ledger"], record["floor"], record.get("credit", False)
        )
        agent = as_agent(_network(folder, record), guards)
        agent.seen_period = _period(record["training"]["period"])
    except InputError as error:
        raise InputError(f"cannot load the policy in {folder}: {error}") from error
    except (KeyError, TypeError, ValueError, safetensors.SafetensorError) as error:
        raise InputError(
            f"{folder / RECORD} is damaged ({type(error).__name__}: {error}); "
            "restore it, or train again"
        ) from error
    return agent


def as_agent(network: Actor, guards: Guards) -> Agent:
    """A network as an agent, inside its guard."""
    if isinstance(network, PathwiseNetwork):
        return guards.around(PathwiseAgent(network))
    return guards.around(Learned(network, network.action, network.groups, network.sites))


def _version_and_coding(network: Actor, guards: Guards) -> tuple[int, dict[str, Any]]:
    if isinstance(network, PathwiseNetwork):
        return 3, PATHWISE_CODING
    version, coding = _oldest_version(network, guards), _coding(network.action, network.layout)
    if version > 1:
        coding |= {"field": "field" in network.groups, "top_ups": list(TOP_UPS)}
    if network.action == "target":
        coding["clipped"] = network.clipped
    return version, coding


def _oldest_version(network: Network, guards: Guards) -> int:
    if guards.credit or "use" in network.groups:
        return 3
    newer = guards.ledger is not None or "field" in network.groups or network.action == "top-up"
    return 2 if newer else 1


def _coding(action: str, layout: ObservationLayout) -> dict[str, Any]:
    return {
        "version": CODING,
        "action": action,
        "show_horizon": layout.show_horizon,
        "site_features": list(layout.site_features),
        "global_features": list(layout.global_features),
    }


def _network(folder: Path, record: dict[str, Any]) -> Actor:
    coding = record["coding"]
    kind = one_of("network kind", record["network"]["kind"], (*KINDS, PathwiseNetwork.kind))
    one_of("activation", record["network"]["activation"], ("relu",))
    network: Actor
    if kind == PathwiseNetwork.kind:
        _check_coding(coding, PATHWISE_CODING)
        network = PathwiseNetwork(_layers(folder, record["weights"]))
    else:
        action = one_of("action", coding["action"], NETWORK_ACTIONS)
        layout = ObservationLayout.named(coding["site_features"], coding["global_features"])
        _check_coding(coding, _coding(action, layout) | {"top_ups": list(TOP_UPS)})
        clipped = action == "target" and flag("clipped", coding["clipped"])
        network = Network(kind, _layers(folder, record["weights"]), action, layout.groups, clipped)
    if not network.fits():
        raise InputError(f"its weights do not fit the network that {RECORD} describes; train again")
    return network


def _check_coding(stored: dict[str, Any], ours: dict[str, Any]) -> None:
    for key, value in ours.items():
        if stored[key] != value:
            raise InputError(
                f"its coding has {key} {stored[key]}, but this release's has {value}; "
                "upgrade ossa-gym, or train again"
            )


def _layers(folder: Path, stored: dict[str, Any]) -> tuple[Layer, ...]:
    weights = folder / Path(stored["file"]).name
    if not weights.is_file():
        raise InputError(f"its weights, {weights.name}, are missing; copy the whole folder")
    content = weights.read_bytes()
    if hashlib.sha256(content).hexdigest() != stored["sha256"]:
        raise InputError(
            f"{weights.name} is damaged or belongs to another policy, since its checksum differs "
            f"from the one in {RECORD}; restore it, or train again"
        )
    tensors = safetensors.numpy.load(content)
    return tuple((tensors[f"{i}.weight"], tensors[f"{i}.bias"]) for i in range(len(tensors) // 2))


def _period(stored: list[Any] | None) -> Period | None:
    if stored is None:
        return None
    first, last = stored
    if isinstance(first, int):
        return first, int(last)
    return date.fromisoformat(first), date.fromisoformat(last)

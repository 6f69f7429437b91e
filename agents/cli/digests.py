"""Hashes of the files behind an agent, by which a resumed study notices that it has changed."""

import hashlib

from agents import catalog
from agents.learning.saved import RECORD
from ossa_gym import specs


def digest(spec: str) -> str:
    """A short hash of the files behind a spec that has been made, which tells if they change."""
    name, _, path = catalog.locate(spec)
    files = specs.source_files(name) if path is None else [path / RECORD if path.is_dir() else path]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]

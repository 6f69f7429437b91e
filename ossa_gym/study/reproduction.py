"""A reproduction's folder: a results folder for each study, and figures beside them."""

from collections.abc import Collection, Mapping
from typing import Any

from ossa_gym.errors import InputError, argument
from ossa_gym.files import has_format, versions
from ossa_gym.study.folders.output import OutputFolder
from ossa_gym.study.folders.replacement import complete_moves
from ossa_gym.study.results import (
    KIND,
    RECORD,
    REPRODUCTION,
    REPRODUCTION_KIND,
    REPRODUCTION_VERSION,
    RESULTS,
    SUITE_KIND,
)
from ossa_gym.study.store import Store


class Reproduction:
    """Several studies that share one folder. `stores` has each under the name of its subfolder."""

    layout = REPRODUCTION
    folder: OutputFolder
    record: dict[str, Any]

    def __init__(self, stores: Mapping[str, Store]) -> None:
        self.stores, self.subfolders = stores, list(stores)

    def check_same(self, folder: OutputFolder) -> None:
        """Refuse to resume unless each study that has begun in the folder is the same as ours."""
        if any(has_format(folder.path / RECORD, kind) for kind in (KIND, SUITE_KIND)):
            raise InputError(
                f"cannot resume {folder.path}: it holds no reproduction; check {argument('out')}"
            )
        for name, store in self.stores.items():
            if (inner := _subfolder(folder, name)).has_record:
                store.check_same(inner)

    def open(self, folder: OutputFolder, record: Mapping[str, Any], drawn: Collection[str]) -> None:
        """Begin or go on in a folder. `drawn` names the files that will lie beside the studies."""
        ours = folder.inventory.files()
        inside = [
            f"{name}/{file}"
            for name, store in self.stores.items()
            if f"{name}/{RECORD}" not in ours
            for file in (RECORD, *store.outputs)
        ]
        folder.reserve([RECORD, *drawn, *inside])
        # Resuming with another experiment adds its studies, and the earlier ones stay ours.
        earlier = {name.partition("/")[0] for name in ours if name.endswith(f"/{RECORD}")}
        folders = sorted(earlier | set(self.stores))
        self.folder = folder
        self.record = {"status": "running", **record, "folders": folders, "versions": versions()}
        if not folder.has_record or not earlier >= set(self.stores):
            self._write_record()

    def open_study(self, name: str) -> Store:
        """Begin or go on with one study."""
        inner = _subfolder(self.folder, name)
        complete_moves(inner)
        self.stores[name].open(inner)
        return self.stores[name]

    def finish(self) -> None:
        """Close the record."""
        self.record["status"] = "complete"
        self._write_record()

    def _write_record(self) -> None:
        self.folder.write_record(REPRODUCTION_KIND, REPRODUCTION_VERSION, self.record)


def _subfolder(folder: OutputFolder, name: str) -> OutputFolder:
    return OutputFolder(folder.path / name, RESULTS, folder.inputs)

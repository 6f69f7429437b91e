import sys

import pytest


@pytest.fixture
def plain_report(monkeypatch):
    """A page without figures, for the tests that are about files and not about drawing."""

    def write(folder, study, *_, **__):
        (folder / "report.html").write_text(", ".join(study.agents))

    monkeypatch.setattr("agents.cli.studies.write_report", write)


@pytest.fixture
def forget_modules(here, monkeypatch):
    """A function after which the modules in the working folder load afresh, as in a new process."""

    def forget():
        own = {path.name.removesuffix(".py") for path in here.iterdir()}
        for name in [name for name in sys.modules if name.partition(".")[0] in own]:
            if str(here) in repr(vars(sys.modules[name]).get("__spec__")):
                del sys.modules[name]

    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield forget
    forget()

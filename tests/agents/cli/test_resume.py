import signal
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import agents
from agents.cli.evaluate import main
from ossa_gym import InputError, evaluate, load_results
from tests.support import ROOT, wait_until

SCENARIO = "synthetic:sites=3,steps=20"
BASE = "import agents\nclass Base(agents.Random): pass\n"
AGENT = """
import os, time
from pathlib import Path
from temper import Base

class Moody(Base):
    def act(self, view):
        if view.step == 2:
            if Path("hang").exists():
                Path("hanging").touch()
                time.sleep(600)
            if Path("die").exists():
                os._exit(1)
            if Path("raise").exists():
                raise ZeroDivisionError("oops")
        return super().act(view)
"""


@pytest.fixture
def command(here, undrawn):
    (here / "moody.py").write_text(AGENT)
    (here / "temper.py").write_text(BASE)
    yield ["--scenario", SCENARIO, "--runs", "3", "--skip-stress", "--out", "out", "--agents",
           "gpa", "moody:Moody", "backlog"]  # fmt: skip
    for module in ("moody", "temper"):
        sys.modules.pop(module, None)
    if str(here) in sys.path:
        sys.path.remove(str(here))


def assert_unbroken():
    team = {"gpa": agents.GPA(), "moody:Moody": agents.Random(), "backlog": agents.Backlog()}
    assert_frame_equal(
        load_results("out").episodes, evaluate(team, SCENARIO, runs=3), check_exact=True
    )


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_resumes_to_the_unbroken_table(command, here, capsys, blow, status):
    (here / "hang").touch()
    with subprocess.Popen(
        [sys.executable, ROOT / "evaluate.py", *command],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until((here / "hanging").exists, process)
        process.send_signal(blow)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == status
    (here / "hang").unlink()
    assert len(list(here.glob("out/parts/*"))) == 1
    with pytest.raises(InputError, match="has not finished"):
        load_results("out")

    assert main([*command, "--resume", "--seed", "1"]) == 2
    assert "seed was 0 and is now 1" in capsys.readouterr().err
    assert main([*command, "--resume"]) == 0
    assert_unbroken()
    assert main([*command, "--resume"]) == 0
    assert "already complete" in capsys.readouterr().out


def test_a_study_resumes_after_a_dead_worker(command, here, capsys):
    (here / "die").touch()
    assert main([*command, "--workers", "2"]) == 1
    assert "a worker was lost" in capsys.readouterr().err
    (here / "die").unlink()
    assert main([*command, "--resume"]) == 0
    assert_unbroken()


def test_a_raising_agent_is_reported_and_only_it_runs_again(command, here, capsys, monkeypatch):
    (here / "raise").touch()
    assert main(command) == 1
    message = "agent 'moody:Moody' failed in run 0 at step 2: ZeroDivisionError: oops"
    assert message in capsys.readouterr().err
    kept = load_results("out")
    assert (set(kept.episodes["agent"]), kept.run["status"]) == ({"gpa", "backlog"}, "failed")
    (here / "raise").unlink()
    with monkeypatch.context() as patch:
        patch.setattr(agents.Backlog, "act", None)
        assert main([*command, "--resume"]) == 0
    assert_unbroken()


def test_a_users_agent_reaches_workers_that_cannot_see_its_file(command, cluster):
    assert main([*command, "--cluster", cluster]) == 0
    assert_unbroken()

"""What --overwrite, --resume and the lock do to the files in a results or reproduction folder."""

import json
import shutil
from pathlib import Path

import pytest

import agents
from agents.cli.evaluate import main
from ossa_gym import InputError, load_results
from tests.support import STORED, contents, write_files

pytestmark = pytest.mark.usefixtures("here", "plain_report")

QUICK = ["--scenario", "synthetic:sites=2,steps=5", "--runs", "2", "--rho", "0.5", "--skip-stress"]
MINE = {"notes.txt": b"a", "parts/mine.safetensors": b"b", ".summary.csv.draft": b"c"}
DEMAND = "day,A\n1,20000000\n2,20000000\n3,9\n"
SITES = "site,shipment_cost,capacity\nA,1,20000000\n"
BOUNDS = ["--reproduce", "bounds", "--runs", "1", "--skip-stress", "--out", "out"]


def study(*words, out="out"):
    return main([*QUICK, "--out", out, "--agents", *words])


def scored(folder="out"):
    return list(load_results(folder).episodes["agent"].unique())


def interfere(monkeypatch, action):
    """Call `action` whenever Backlog is about to act."""
    act = agents.Backlog.act
    monkeypatch.setattr(agents.Backlog, "act", lambda *given: (action(), act(*given))[1])


def raising(error):
    def action():
        raise error

    return action


def as_released(folder):
    """Take from a folder what release 0.1.0 did not write."""
    shutil.rmtree(Path(folder, ".ossa-gym"), ignore_errors=True)
    record = json.loads(Path(folder, "run.json").read_text())
    del record["files"], record["instances"]
    Path(folder, "run.json").write_text(json.dumps(record))


@pytest.fixture(params=["this release", "release 0.1.0"])
def old(request, here, plain_report):
    """The files of a finished study in out."""
    if request.param == "this release":
        assert study("gpa") == 0
    else:
        shutil.copytree(STORED / "results-1", "out")
    return contents("out")


def test_overwrite_replaces_our_files_and_no_others(old):
    write_files("out", MINE)
    assert study("backlog", "--overwrite") == 0
    assert scored() == ["backlog"]
    ours = {"run.json", *load_results("out").run["files"]}
    assert {name: data for name, data in contents("out").items() if name not in ours} == MINE
    assert not Path("out/.ossa-gym").exists()


@pytest.mark.parametrize("flag", ["--overwrite", "--resume", "--seed=0"])
@pytest.mark.parametrize("name", ["run.json", "summary.csv", "ratio.png", "parts"])
def test_a_file_that_no_run_wrote_is_never_replaced(name, flag, capsys):
    write_files("out", {name: '{"mine": 1}'})
    assert study("gpa", flag) == 2
    assert f"holds {name}, which no run of this command is known" in capsys.readouterr().err
    assert contents("out") == {name: b'{"mine": 1}'}


def test_a_file_that_the_user_has_replaced_since_is_theirs(old, capsys):
    write_files("out", {"summary.csv": DEMAND})
    assert study("backlog", "--overwrite") == 2
    assert "summary.csv" in capsys.readouterr().err
    assert contents("out") == old | {"summary.csv": DEMAND.encode()}


def test_a_link_in_place_of_our_file_is_the_users(old, here):
    Path("out/summary.csv").rename("kept.csv")
    Path("out/summary.csv").symlink_to(here / "kept.csv")
    assert study("backlog", "--overwrite") == 2
    assert Path("out/summary.csv").is_symlink()
    assert contents("out") == old


def test_parts_can_be_kept_behind_a_link(here, monkeypatch):
    write_files(here, {"scratch/mine": "a", "out/notes": "b"})
    Path("out/parts").symlink_to(here / "scratch")
    with monkeypatch.context() as patch:
        interfere(patch, raising(KeyboardInterrupt))
        assert study("gpa", "backlog") == 130
    assert len(contents("scratch")) == 2
    assert study("gpa", "backlog", "--resume") == 0
    assert contents("scratch") == {"mine": b"a"}


def test_a_record_cannot_vouch_for_a_file_outside_its_folder():
    assert study("gpa") == 0
    write_files(".", {"mine.txt": "a"})
    record = json.loads(Path("out/run.json").read_text())
    record["files"] |= {"../mine.txt": "any", str(Path("mine.txt").resolve()): "any"}
    Path("out/run.json").write_text(json.dumps(record))
    assert study("backlog", "--overwrite") == 0
    assert Path("mine.txt").exists()


@pytest.mark.parametrize("named", ["out/summary.csv", "link.csv", "out"])
def test_a_file_of_ours_that_is_an_input_is_not_replaced(named, forget_modules, capsys):
    assert study("gpa") == 0
    Path("link.csv").symlink_to("out/summary.csv")
    write_files(".", {"own.py": "import agents\ndef reader(table): return agents.GPA()"})
    before = contents("out")
    assert study(f"own:reader:table={named}", "--overwrite") == 2
    assert "is an input of this command" in capsys.readouterr().err
    assert contents("out") == before


def test_a_folder_named_like_an_options_value_is_no_input():
    assert study("gpa:tau=0.5", out="0.5") == study("gpa:tau=0.5", "--overwrite", out="0.5") == 0


def test_resume_names_the_flag_that_differs(capsys):
    assert study("gpa") == 0
    assert study("gpa", "--exact-opt", "--resume") == 2
    assert "the run began without --exact-opt" in capsys.readouterr().err
    assert main([*QUICK[:-1], "--out", "out", "--agents", "gpa", "--resume"]) == 2
    assert "the run began with --skip-stress" in capsys.readouterr().err


def test_a_demand_table_named_like_an_output_is_not_replaced(capsys):
    write_files("out", given := {"summary.csv": DEMAND.encode(), "s.csv": SITES.encode()})
    table = ["--demand", "out/summary.csv", "--sites", "out/s.csv", "--agents", "gpa"]
    assert main([*table, "--out", "out", "--overwrite"]) == 2
    assert "summary.csv is an input of this command" in capsys.readouterr().err
    assert contents("out") == given


def test_a_study_can_share_the_folder_of_the_policy_that_it_scores():
    shutil.copytree(STORED / "policy-1", "out")
    assert study("out") == study("out", "gpa", "--overwrite") == 0
    assert scored() == ["out", "gpa"]
    assert contents(STORED / "policy-1").items() <= contents("out").items()


def test_a_late_refusal_leaves_the_old_results_and_nothing_else(old):
    write_files(".", {"d.csv": DEMAND, "s.csv": SITES})
    command = ["--demand", "d.csv", "--sites", "s.csv", "--agents", "gpa", "--exact-opt"]
    assert main([*command, "--out", "out", "--overwrite"]) == main(command) == 2
    assert contents("out") == old
    assert not Path("results").exists()


@pytest.mark.parametrize(("error", "status"), [(ZeroDivisionError, 1), (KeyboardInterrupt, 130)])
def test_the_old_results_outlast_a_broken_overwrite_which_resumes(
    old, error, status, monkeypatch, capsys
):
    with monkeypatch.context() as patch:
        interfere(patch, raising(error))
        assert study("never-ship", "backlog", "--overwrite") == status
    assert old.items() <= contents("out").items()
    assert "The earlier run in out is unchanged" in capsys.readouterr().err
    monkeypatch.setattr(agents.NeverShip, "act", None)
    assert study("never-ship", "backlog", "--resume") == 0
    assert "Going on with the unfinished --overwrite" in capsys.readouterr().err
    assert scored() == ["never-ship", "backlog"]
    assert not list(Path("out").glob(".*"))


def test_after_a_broken_overwrite_the_earlier_run_can_be_resumed_too(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        interfere(patch, raising(KeyboardInterrupt))
        assert study("gpa", "backlog") == study("random", "backlog", "--overwrite") == 130
    assert study("never-ship", "--resume") == 2
    assert study("gpa", "backlog", "--resume") == 0
    assert "Going on with the earlier run" in capsys.readouterr().err
    assert scored() == ["gpa", "backlog"]


def test_a_kill_at_any_moment_of_an_overwrite_leaves_one_whole_study(monkeypatch):
    assert study("gpa") == 0
    moments = []

    def copying_first(change):
        def copy_and_change(*given, **options):
            moments.append(shutil.copytree("out", f"moment-{len(moments)}"))
            return change(*given, **options)

        return copy_and_change

    with monkeypatch.context() as patch:
        for change in ("replace", "rename", "unlink"):
            patch.setattr(Path, change, copying_first(getattr(Path, change)))
        assert study("backlog", "--overwrite") == 0
    seen = set()
    for folder in moments:
        results = load_results(folder)
        tables = results.episodes, results.summary, results.service
        (name,) = {*results.run["arguments"]["agents"], *(table["agent"][0] for table in tables)}
        seen.add(name)
        if Path(folder, ".ossa-gym/evaluate/incoming").exists():
            assert study("backlog", "--resume", out=folder) == 0
            assert contents(folder) == contents("out")
    assert seen == {"gpa", "backlog"}


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("flag", ["--resume", "--overwrite"])
def test_only_our_parts_are_cleared_away(flag, error, released, monkeypatch):
    with monkeypatch.context() as patch:
        interfere(patch, raising(error))
        assert study("gpa", "backlog") != 0
    if released:
        as_released("out")
        # These have changed their form since, so they stand for nothing that the release wrote.
        for name in ("report.html", "summary.csv"):
            Path("out", name).unlink(missing_ok=True)
    (part,) = contents("out/parts").values()
    mine = {"0-0-2-copy.safetensors": part, "7-0-2.safetensors": part}
    write_files("out/parts", mine)
    assert study("gpa", "backlog", flag) == 0
    assert contents("out/parts") == mine


def test_a_damaged_part_is_run_again(monkeypatch):
    with monkeypatch.context() as patch:
        interfere(patch, raising(KeyboardInterrupt))
        assert study("gpa", "backlog") == 130
    write_files("out", {"parts/0-0-2.safetensors": ""})
    assert study("gpa", "backlog", "--resume") == study("gpa", "backlog", out="whole") == 0
    assert contents("out")["episodes.csv"] == contents("whole")["episodes.csv"]


def test_a_file_that_appears_during_the_run_is_not_replaced(monkeypatch):
    with monkeypatch.context() as patch:
        interfere(patch, lambda: write_files("out", {"service.csv": "mine"}))
        assert study("backlog") == 2
    Path("out/service.csv").rename("mine.csv")
    assert Path("mine.csv").read_text() == "mine"
    monkeypatch.setattr(agents.Backlog, "act", None)
    assert study("backlog", "--resume") == 0


def test_a_study_in_which_every_agent_failed_says_so(monkeypatch):
    interfere(monkeypatch, raising(ZeroDivisionError))
    assert study("backlog") == 1
    with pytest.raises(InputError, match="every agent failed"):
        load_results("out")


def while_running(monkeypatch, first, others):
    """Start each of the other commands in the middle of the first. Return their exit statuses."""
    statuses, waiting = [], list(others)

    def start_others():
        while waiting:
            statuses.append(main([*QUICK, "--agents", "gpa", *waiting.pop(0)]))

    interfere(monkeypatch, start_others)
    assert main(first) == 0
    return statuses


def test_a_second_command_is_refused_and_changes_nothing(monkeypatch, capsys):
    out = "results/study-1"
    others = [["--out", out, "--overwrite"], ["--out", f"results/../{out}", "--resume"], []]
    others.append(["--out", "results", "--overwrite"])
    assert while_running(monkeypatch, [*QUICK, "--agents", "backlog"], others) == [2, 2, 0, 0]
    assert capsys.readouterr().err.count("is in use by another command") == 2
    assert [scored(out), scored("results/study-2")] == [["backlog"], ["gpa"]]
    assert not list(Path().rglob(".*"))


@pytest.fixture
def short_reproduction(monkeypatch):
    def write(folder, drafts, studies, record):
        (drafts / "report.html").write_text(", ".join(studies))

    monkeypatch.setattr("agents.cli.reproduce._write_figures", write)
    monkeypatch.setattr("agents.cli.reproduce._HARD", ("additive",))


def test_a_reproduction_locks_the_folders_of_its_studies(short_reproduction, monkeypatch):
    others = [["--out", "out/additive", "--overwrite"], ["--out", "out/mine"]]
    assert while_running(monkeypatch, BOUNDS, others) == [2, 0]


def test_a_reproduction_replaces_its_own_studies_and_no_others(short_reproduction, monkeypatch):
    assert main(BOUNDS) == study("gpa", out="out/taxi") == 0
    shutil.copytree("out/additive", "out/additive-published")
    write_files("out", {"additive/notes.txt": "a", "stress.pdf": "b"})
    before = contents("out")
    with monkeypatch.context() as patch:
        interfere(patch, raising(KeyboardInterrupt))
        assert main([*BOUNDS, "--seed", "1", "--overwrite"]) == 130
    assert before.items() <= contents("out").items()
    assert main([*BOUNDS, "--seed", "1", "--resume"]) == 0
    assert load_results("out/additive").run["arguments"]["seed"] == 1

    assert study("gpa", "--resume") == 2
    assert study("gpa", "--overwrite") == 0
    theirs = ("taxi/", "additive-published/", "additive/notes.txt", "stress.pdf")
    ours = {"run.json", *load_results("out").run["files"]}
    left = {name: data for name, data in contents("out").items() if name not in ours}
    assert left == {name: data for name, data in before.items() if name.startswith(theirs)}

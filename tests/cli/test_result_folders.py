"""A kill at any moment, a full disk or a rival run never leaves half a result."""

import errno
import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from censor_iv.cli.process import OutputError
from censor_iv.cli.results import draft
from censor_iv.cli.results.folder import publish
from censor_iv.cli.results.record import complete_result, with_run_file
from support import COMMAND, censor_iv, contents, startup_environment

MINE = {"notes.txt": b"mine", "figures/sketch.png": b"mine too"}


def result(version):
    names = ["tests.csv", f"only_in_{version}.csv", "figures/plot.png"]
    files = {name: f"{name} {version}".encode() for name in names}
    return {"result.json": f'{{"format": 1, "version": {version}}}'.encode(), **files}


def write(folder, version):
    publish(folder, with_run_file(result(version), seconds=0))


def earlier_result_with_my_files(folder):
    write(folder, 1)
    for name, content in MINE.items():
        (folder / name).write_bytes(content)


@pytest.fixture(params=["with locks", "without fcntl"])
def locks(request, monkeypatch):
    if request.param == "without fcntl":
        monkeypatch.setitem(sys.modules, "fcntl", None)
    return request.param


def visible_files(folder):
    return {name: data for name, data in contents(folder).items() if name[0] != "."}


def failing_moves(monkeypatch, fails, code=errno.EIO):
    """Make the renames fail for which ``fails(number, source)`` is true."""
    replace, numbers = os.replace, itertools.count()

    def failing(source, destination):
        if fails(next(numbers), Path(source)):
            raise OSError(code, os.strerror(code))
        replace(source, destination)

    monkeypatch.setattr(os, "replace", failing)


def test_a_rerun_replaces_its_own_files_and_keeps_the_users(tmp_path, locks):
    earlier_result_with_my_files(tmp_path / "out")
    write(tmp_path / "out", 2)
    assert contents(tmp_path / "out") == result(2) | MINE
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_an_edited_table_that_nothing_replaces_is_kept(tmp_path):
    write(tmp_path / "out", 1)
    (tmp_path / "out/only_in_1.csv").write_bytes(b"edited")
    write(tmp_path / "out", 2)
    assert contents(tmp_path / "out") == result(2) | {"only_in_1.csv": b"edited"}


def test_a_users_file_of_the_same_name_is_refused(tmp_path):
    (tmp_path / "tests.csv").write_bytes(b"my data")
    with pytest.raises(OutputError, match=r"tests\.csv is not part of an earlier result"):
        write(tmp_path, 1)
    assert contents(tmp_path) == {"tests.csv": b"my data"}


def test_the_current_folder_and_a_linked_folder_stay_what_they_are(cli, project):
    for _ in range(2):
        cli("run", "spec.yaml", "--no-report", "--out", ".")
    assert Path.cwd().samefile(project)
    assert {"spec.yaml", "data.csv", "result.json"} <= contents(".").keys()
    Path("real").mkdir()
    Path("link").symlink_to("real")
    cli("run", "spec.yaml", "--no-report", "--out", "link")
    assert Path("link").is_symlink()
    assert Path("real/result.json").exists()


def killed_at_step(step, action):
    """Run an action in a child that is killed just before its step-th file operation."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    operations = itertools.count()

    def hook(event, _):
        if event.startswith(("open", "os.", "shutil.", "ctypes.")) and next(operations) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)
    try:
        action()
    finally:
        os._exit(0)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("earlier", ["nothing", "a result", "a result without run.json"])
def test_a_kill_at_every_step(tmp_path, monkeypatch, earlier):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # for speed: only the process dies
    old = {} if earlier == "nothing" else result(1)
    if earlier == "a result without run.json":  # as from git
        old = {"result.json": b'{"format": 1, "tables": {"tests": []}}', "tests.csv": b"old"}
    edited = MINE | {"notes.txt": b"saved again after the kill"}
    for step in itertools.count():
        folder = tmp_path / str(step) / "out"
        (folder / "figures").mkdir(parents=True)
        if earlier == "a result":
            write(folder, 1)
        for name, content in (old | MINE).items():
            (folder / name).write_bytes(content)
        was_killed = killed_at_step(step, lambda: write(folder, 2))  # noqa: B023
        visible = visible_files(folder).items()
        assert visible >= MINE.items()
        assert visible <= (old | MINE).items() or visible <= (result(2) | MINE).items()
        if (folder / "result.json").exists() and (folder / "run.json").exists():
            assert dict(visible) in (old | MINE, result(2) | MINE)
        (folder / "saving").write_bytes(edited["notes.txt"])  # as an editor saves
        (folder / "saving").replace(folder / "notes.txt")
        write(folder, 3)
        assert contents(folder.parent) == {f"out/{k}": v for k, v in (result(3) | edited).items()}
        if not was_killed:
            break
    assert dict(visible) == result(2) | MINE
    assert step > 10


def test_the_folder_and_the_users_files_stay_the_very_same(tmp_path):
    folder = tmp_path / "out"
    earlier_result_with_my_files(folder)
    groups = [4321] if os.geteuid() == 0 else os.getgroups()
    os.chown(folder, -1, groups[-1] if groups else -1)
    folder.chmod(0o2770)

    def identities():
        files = [(folder / name).stat() for name in MINE]  # a move or a link changes ctime
        own = folder.stat()
        return own.st_ino, own.st_gid, own.st_mode, [(s.st_ino, s.st_ctime_ns) for s in files]

    before = identities()
    write(folder, 2)
    assert identities() == before
    assert (folder / "tests.csv").stat().st_gid == folder.stat().st_gid


@pytest.mark.parametrize("failing", range(10))
def test_a_failed_move_is_undone(tmp_path, monkeypatch, failing):
    earlier_result_with_my_files(tmp_path)
    (tmp_path / "a folder of mine").mkdir()
    before = contents(tmp_path), (tmp_path / "run.json").read_bytes()
    failing_moves(monkeypatch, lambda number, _: number == failing)
    with pytest.raises(OutputError, match="Earlier results are untouched"):
        write(tmp_path, 2)
    assert (contents(tmp_path), (tmp_path / "run.json").read_bytes()) == before


def test_moves_that_cannot_be_undone_are_owned_up_to_and_lose_nothing(tmp_path, monkeypatch):
    earlier_result_with_my_files(tmp_path)
    failing_moves(monkeypatch, lambda number, _: number >= 2)
    with pytest.raises(OutputError, match="now holds no whole result") as caught:
        write(tmp_path, 2)
    assert "untouched" not in str(caught.value)
    assert visible_files(tmp_path) | contents(tmp_path / draft.DRAFT / "old") == result(1) | MINE


def test_a_table_that_a_spreadsheet_holds_open_is_named(tmp_path, monkeypatch):
    """Windows refuses to rename an open file: for a moment if it is being scanned, or for good."""
    write(tmp_path, 1)
    failing_moves(monkeypatch, lambda number, _: number < 2, errno.EACCES)
    write(tmp_path, 2)
    failing_moves(monkeypatch, lambda _, source: source == tmp_path / "tests.csv", errno.EACCES)
    with pytest.raises(OutputError, match=r"tests\.csv: .* close any program"):
        write(tmp_path, 3)
    assert contents(tmp_path) == result(2)


def test_a_failed_first_result_leaves_no_folder(tmp_path, monkeypatch):
    failing_moves(monkeypatch, lambda number, _: number == 3)
    with pytest.raises(OutputError):
        write(tmp_path / "out", 1)
    assert not list(tmp_path.iterdir())


def test_a_wait_for_another_run_is_announced_and_has_an_end(tmp_path, locks, monkeypatch, capsys):
    monkeypatch.setattr(draft, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(draft, "_LONGEST_WAIT_SECONDS", 0.2)
    with draft.claimed_draft(tmp_path) as rivals:
        with pytest.raises(OutputError, match="another run has been writing"):
            write(tmp_path, 1)
        assert rivals.exists()
    assert capsys.readouterr().err.count("note: waiting for another run") == 1


def test_the_draft_of_a_killed_run_blocks_nobody(tmp_path, locks, monkeypatch):
    monkeypatch.setattr(draft, "_ABANDONED_SECONDS", 0.1 if locks == "without fcntl" else 999)
    (tmp_path / draft.DRAFT / "new").mkdir(parents=True)
    (tmp_path / draft.DRAFT / "new/tests.csv").write_bytes(b"half")
    write(tmp_path, 1)
    assert contents(tmp_path) == result(1)


READ_ONLY_PARENT = """
    import errno, os, sys

    def refuse(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if writes or event in ("os.mkdir", "os.rmdir", "os.remove", "os.rename"):
            for path in arguments[: 1 + (event == "os.rename")]:
                if os.path.basename(os.path.dirname(str(path))) == "mounts":
                    raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    sys.addaudithook(refuse)
"""


def test_a_writable_folder_under_a_read_only_parent(project):
    """Permissions do not bind root, so the refusals of a read-only mount are imitated."""
    Path("mounts/out").mkdir(parents=True)
    Path("study.yaml").write_text("method: exogeneity\nstudy: {design: training, replications: 2}")
    environment = startup_environment("site", READ_ONLY_PARENT)
    for command in (("run", "spec.yaml", "--no-report"), ("study", "study.yaml", "--jobs", 1)):
        done = censor_iv(*command, "--out", "mounts/out", env=environment)
        assert done.returncode == 0, done.stderr
    assert contents("mounts").keys() == {"out/result.json", "out/study.csv", "out/replications.csv"}


@pytest.mark.parametrize("n_files_that_fit", range(5))
def test_a_full_disk(tmp_path, monkeypatch, n_files_that_fit):
    earlier_result_with_my_files(tmp_path / "out")
    before, written = contents(tmp_path), itertools.count()

    def fsync(_):
        if next(written) >= n_files_that_fit:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OutputError, match="No space left"):
        write(tmp_path / "out", 2)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("n_allowed", [0, 1])
def test_a_limit_on_threads_costs_no_result(tmp_path, monkeypatch, n_allowed):
    start, started = threading.Thread.start, itertools.count()

    def limited(thread):
        if next(started) >= n_allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", limited)
    write(tmp_path, 1)
    assert contents(tmp_path) == result(1)


def test_the_command_survives_a_real_write_failure(cli, project):
    cli("run", "spec.yaml", "--no-report")
    before = contents("results")
    limited = f"ulimit -f 2; exec '{COMMAND}' run spec.yaml --no-report --set inference.seed=2"
    done = subprocess.run(["sh", "-c", limited], capture_output=True, text=True)
    assert (done.returncode, "cannot write results/spec" in done.stderr) == (2, True)
    assert contents("results") == before


def test_rival_writers_leave_one_whole_result(tmp_path, locks):
    earlier_result_with_my_files(tmp_path / "out")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda version: write(tmp_path / "out", version), range(2, 30)))
    winner = complete_result(tmp_path / "out")["version"]
    assert contents(tmp_path / "out") == result(winner) | MINE


def test_two_commands_aimed_at_one_folder(project):
    def run(seed, out):
        return censor_iv(
            "run", "spec.yaml", "--no-report", "--out", out, "--set", f"inference.seed={seed}"
        )

    with ThreadPoolExecutor(2) as pool:
        assert [done.returncode for done in pool.map(run, [1, 2], ["both"] * 2)] == [0, 0]
    run(complete_result(Path("both"))["spec"]["inference"]["seed"], "alone")
    assert contents("both") == contents("alone")

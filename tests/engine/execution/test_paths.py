from pathlib import Path

from censor_iv.engine.execution.paths import as_typed


def test_a_path_is_shown_from_the_current_folder_or_else_whole(tmp_path, monkeypatch):
    (tmp_path / "here/specs").mkdir(parents=True)
    (tmp_path / "far/specs").mkdir(parents=True)
    (tmp_path / "here/link").symlink_to(tmp_path / "far/specs")
    monkeypatch.chdir(tmp_path / "here")
    assert as_typed(tmp_path / "here/specs/../data/a.csv") == Path("data/a.csv")
    assert as_typed(Path("specs/../../a.csv")) == tmp_path / "a.csv"
    assert as_typed(Path("link/a.csv")) == Path("link/a.csv")
    assert as_typed(Path("link/../a.csv")) == tmp_path / "far/a.csv"

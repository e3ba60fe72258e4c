"""Cached kernels are used while they are current and whole, and at no other time."""

import importlib
import pickle
import sys

import numba
import pytest

from censor_iv.engine.core import compiled, kernel_cache
from censor_iv.engine.execution.runtime import compilation_listeners

IMPORT = "from censor_iv.engine.core.compiled import kernel\n"
SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "inner": IMPORT + "from .constants import STEP\n@kernel\ndef inner(x):\n    return x + STEP\n",
    "outer": IMPORT + "from .inner import inner\n@kernel\ndef outer(x):\n    return 2 * inner(x)\n",
}


class Install:
    """A package of two kernels, one of which calls the other."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def load(self):
        """Import it as a new process would."""
        for name in [name for name in sys.modules if name.startswith(self.folder.name)]:
            del sys.modules[name]
        compiled._fingerprint.cache_clear()
        compiled._source.cache_clear()
        return importlib.import_module(f"{self.folder.name}.outer").outer

    def run(self):
        """Return the answer, and whether anything was compiled."""
        compilations = []
        compilation_listeners.append(lambda: compilations.append(1))
        try:
            return self.load()(10), bool(compilations)
        finally:
            compilation_listeners.pop()

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def cache_files(self):
        return list(self.folder.rglob("*.nb[ic]"))


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return Install(tmp_path / f"package_{tmp_path.name}")


@pytest.fixture(params=["quick", "newer numba", "other internals"])
def cache(request, monkeypatch):
    if request.param == "newer numba":
        monkeypatch.setattr(kernel_cache, "NEWEST_KNOWN_NUMBA", (0, 1))
    if request.param == "other internals":
        monkeypatch.delattr("numba.core.serialize.dumps")
    return request.param


def test_an_upgrade_in_place_never_gives_the_old_number(install, cache):
    assert [install.run(), install.run()] == [(22, True), (22, False)]
    n_files = len(install.cache_files())
    assert any(path.suffix == ".nbi" for path in install.cache_files()) == (cache != "quick")
    install.edit("inner", "x + STEP", "x - STEP")
    assert install.run() == (18, True)
    install.edit("constants", "1", "2")
    assert [install.run(), install.run()] == [(16, True), (16, False)]
    assert len(install.cache_files()) == n_files


def test_a_process_that_outlives_an_upgrade_does_not_pass_its_code_off_as_new(install):
    old = install.load()
    install.edit("inner", "x + STEP", "x - STEP")
    assert old(10) == 22
    assert install.run() == (18, True)


def test_a_damaged_cache_is_rebuilt(install, cache):
    install.run()
    for kept in (0, 100):
        for path in install.cache_files():
            path.write_bytes(path.read_bytes()[:kept])
        assert [install.run(), install.run()] == [(22, True), (22, False)]


def test_one_changed_bit_of_machine_code_is_noticed(install):
    install.run()
    for path in install.cache_files():
        content = bytearray(path.read_bytes())
        content[1000] ^= 1
        path.write_bytes(content)
    assert install.run() == (22, True)


def test_a_kernel_is_pickled_by_name(install):
    outer = install.load()
    assert pickle.loads(pickle.dumps(outer)) is outer

"""Where compiled programs are kept, and what the user hears when they cannot be."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.backends import jax_programs, program_cache
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering import upgrade
from mtsp_gpu.cli import main
from mtsp_gpu.methods.memetic.engines import Job
from tests import oracle


def doubled(backend, static, array):
    return array * 2


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache, and a search whose one program compiles in a moment."""
    choice = upgrade.Choice(None, [Program(doubled, None, (np.ones(3, np.float32),))], 1)
    monkeypatch.setenv("MTSP_GPU_CACHE", str(tmp_path))
    monkeypatch.setattr(jax_programs, "_programs", {})
    monkeypatch.setattr(upgrade, "_upgrades", {})
    monkeypatch.setattr(Job, "choices", lambda *_: iter([choice]))
    return tmp_path


@pytest.fixture
def full_disk(monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    return lambda: monkeypatch.setattr(program_cache, "write_atomically", refuse)


def warm(capsys, *flags):
    code = main(["warm", "--stops", "40", "--backend", "jax", *flags])
    return code, "".join(capsys.readouterr())


def test_a_tilde_is_the_home_folder(cache, monkeypatch):
    monkeypatch.chdir(cache)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(cache / "home"))
    monkeypatch.setenv("MTSP_GPU_CACHE", "~/x")
    assert program_cache.folder() == cache / "home" / "x"
    assert [path.name for path in cache.iterdir()] == ["home"]


def test_warm_fails_if_it_can_store_nothing(full_disk, capsys):
    full_disk()
    code, said = warm(capsys)
    assert (code, "ready" in said, "No space left" in said) == (2, False, True)
    with pytest.warns(mtsp.BackendWarning, match="not kept.*No space left"):
        assert mtsp.warm(oracle.uniform(40), backend="jax") == 1


def test_warm_needs_no_room_for_what_is_there_already(full_disk, capsys):
    assert warm(capsys)[0] == 0
    full_disk()
    jax_programs._programs.clear()
    code, said = warm(capsys)
    assert (code, said.startswith("ready for solve")) == (0, True)


@pytest.mark.parametrize(("name", "cause"), [("", "is empty"), ("file/x", "cannot be made")])
def test_warm_says_why_there_is_no_cache(cache, monkeypatch, capsys, name, cause):
    (cache / "file").touch()
    monkeypatch.setenv("MTSP_GPU_CACHE", name and str(cache / name))
    code, said = warm(capsys)
    assert (code, cause in said) == (2, True)


def test_warm_does_not_claim_to_have_prepared_numpy(capsys):
    code, said = warm(capsys, "--backend", "numpy")
    assert (code, said.startswith("nothing was compiled")) == (0, True)

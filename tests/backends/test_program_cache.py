"""Where compiled programs are kept, and what the user hears when they cannot be."""

import os
import shutil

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
def tiny_search(cache, monkeypatch):
    """A search whose one program compiles in a moment."""
    choice = upgrade.Choice(None, [Program(doubled, None, (np.ones(3, np.float32),))], 1)
    monkeypatch.setattr(Job, "choices", lambda *_: iter([choice]))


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


def test_any_source_that_a_kernel_could_import_changes_a_programs_name(tmp_path, monkeypatch):
    package = tmp_path / "package"
    shutil.copytree(program_cache._PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(program_cache, "_PACKAGE", package)
    monkeypatch.setattr(program_cache, "environment", program_cache.environment.__wrapped__)
    (package / "new" / "deep").mkdir(parents=True)
    (package / "new" / "deep" / "kernel.py").touch()
    program, ignored = Program(doubled, None, ()), set()
    one_per_folder = {file.parent: file for file in sorted(package.rglob("*.py"))}
    for file in one_per_folder.values():
        before = program.name(on_gpu=False)
        file.write_bytes(file.read_bytes() + b"# edited\n")
        if program.name(on_gpu=False) == before:
            ignored.add(file.relative_to(package).parts[0])
    assert ignored == {"cli", "io", "plot"}


def test_pruning_removes_old_leftovers_and_spares_other_files(cache):
    ours = [f"{'a' * 32}.lock", f"{'a' * 32}-b-cpu.failed", "a-b-cpu.request", ".draft.tmp"]
    for name in (*ours, "poetry.lock"):
        (cache / name).touch()
        os.utime(cache / name, (0, 0))
    program_cache.write("name", "cpu", b"code")
    assert sorted(file.suffix for file in cache.iterdir()) == [".lock", ".program"]
    assert (cache / "poetry.lock").exists()

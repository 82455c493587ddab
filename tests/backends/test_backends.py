import inspect
import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend, cores, namespace
from mtsp_gpu.backends import jax_programs, program_cache, select
from mtsp_gpu.methods.memetic.plan import _LANES, plan_for, within_memory
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.search import programs
from mtsp_gpu.support.arrays import map_arrays
from tests import oracle, strict_cupy
from tests.conftest import ROOT
from tests.search.bench import Bench, generation


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def every_kernel(monkeypatch):
    """Small problems get the kernels that only large ones would."""
    monkeypatch.setattr("mtsp_gpu.methods.shared.kind._SMALLEST_CHAINED", 0)


@pytest.mark.usefixtures("every_kernel")
def test_backends_agree_with_numpy_step_by_step(backend):
    """Whole-number lengths and a cold linear cost leave rounding nothing to decide."""
    coords = np.random.default_rng(0).integers(0, 1000, (41, 2))
    bench, other = (
        Bench(mtsp.Problem(coords, 3, metric="man_2d", objective="minsum"), members=4),
        select(backend),
    )
    plan = plan_for(kind_of(bench.problem), mtsp.MemeticSettings(), on_gpu=False, compiles=False)
    recipe, succ = plan.recipe._replace(sweeps=1, steps=2), bench.local
    for step in range(12):
        kernel, arguments = programs.improve, generation(bench, step, succ)
        if step % 4 == 3:
            kernel, arguments = programs.breed, (*arguments, (succ,) * 3)
        expected, _ = kernel(bench.backend, recipe, *arguments)
        actual, _ = other.to_host(other.compile(kernel, recipe, *arguments)(*arguments))
        map_arrays(
            lambda a, b: np.testing.assert_array_equal(a, b, strict=True), actual[:2], expected[:2]
        )
        succ = expected.succ
    assert (succ != bench.local).any(axis=1).all()


def writes_and_loops(backend, _, table):
    cell = backend.xp.arange(2, dtype="int32")[:, None] * 12 + backend.xp.asarray([9, 1, 5])

    def write(trip, table):
        table = backend.put_row(table, trip, table[:, 3] + trip, axis=1)
        return backend.put_cells(table, cell, -table[:, 0]), table

    table, seen = backend.scan(3, write, table, light=True)
    return backend.loop(2, lambda trip, table: write(trip, table)[0], table, light=True), seen


def test_the_operations_that_differ_on_a_gpu_give_the_same_results():
    backend, table = select("jax"), np.arange(24, dtype=np.int32).reshape(2, 4, 3)
    backend.on_gpu = True
    actual = backend.trace(writes_and_loops, None, table).lower().compile()(table)
    map_arrays(np.testing.assert_array_equal, actual, writes_and_loops(NumpyBackend(), None, table))


def test_the_stand_in_allows_only_what_cupy_has():
    cupy = pytest.importorskip("cupy")
    for name, keywords in strict_cupy.FUNCTIONS.items():
        assert keywords <= set(inspect.signature(getattr(cupy, name)).parameters), name
    assert all(isinstance(getattr(cupy, name), cupy.ufunc) for name in strict_cupy.UFUNCS)
    assert all(callable(getattr(cupy.linalg, name)) for name in strict_cupy.LINALG)
    for name, keywords in strict_cupy.METHODS.items():
        assert all(keyword in getattr(cupy.ndarray, name).__doc__ for keyword in keywords), name
    stand_in = strict_cupy.module()
    assert all(hasattr(cupy.cuda.runtime, name) for name in vars(stand_in.cuda.runtime))
    assert all(hasattr(cupy.cuda, name) for name in vars(stand_in.cuda))
    assert all(
        hasattr(cupy.cuda.Stream, name) for name in vars(strict_cupy.Stream) if name[0] != "_"
    )
    assert "stream=None" in cupy.cuda.Graph.launch.__doc__
    assert all(hasattr(cupy.cuda.MemoryPool, name) for name in ("free_bytes", "malloc"))
    assert hasattr(cupy.cuda.Device, "__enter__")


def test_the_stand_in_is_strict():
    cupy = strict_cupy.module()
    array = cupy.arange(3)
    for misuse in (
        lambda: array + np.arange(3),
        lambda: np.asarray(array),
        lambda: bool(array[0]),
        lambda: cupy.stack([array], out=None),
    ):
        with pytest.raises(TypeError):
            misuse()


@pytest.mark.slow
def test_auto_prefers_a_gpu_and_uses_them_all(stand_in):
    solution = mtsp.solve(oracle.uniform(40), iterations=1)
    if not select("jax").on_gpu:
        assert (solution.backend, solution.device) == ("cupy", "stand-in x 2")
        assert stand_in.devices_used == {0, 1}
    assert mtsp.solve(oracle.uniform(10)).backend == "numpy"


def test_a_missing_backend_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.delitem(sys.modules, "mtsp_gpu.backends.cupy_backend", raising=False)
    with pytest.raises(mtsp.BackendError, match="cuda12 or cuda13"):
        mtsp.solve(oracle.uniform(5), backend="cupy")


def test_numpy_works_where_jax_cannot_be_imported():
    code = """
import sys
sys.modules.update(jax=None, cupy=None)
import cpu_fallback
print("mtsp_gpu" in sys.modules)
import mtsp_gpu, numpy
print(mtsp_gpu.solve(mtsp_gpu.Problem(numpy.random.rand(50, 2), 2), iterations=1).backend)
"""
    assert python(code) == ["False", "numpy"]


def test_width_follows_free_memory(stand_in, monkeypatch):
    monkeypatch.setitem(_LANES, "gpu", 2**15)
    backend, form = select("cupy"), kind_of(oracle.uniform(500))
    widths = []
    for free in (2**18, 2**27, 2**33):
        stand_in.cuda.runtime.memGetInfo = lambda free=free: (free, free)
        plan = plan_for(form, mtsp.MemeticSettings(), on_gpu=True, compiles=False, alone=False)
        widths.append(within_memory(plan, backend.free_memory()).width)
    assert 1 == widths[0] < widths[1] < widths[2]


def test_running_out_of_memory_narrows_the_work_and_changes_nothing(monkeypatch):
    problem, refused = oracle.uniform(30), []
    expected = mtsp.solve(problem, backend="numpy", iterations=3)
    keep = NumpyBackend.keep

    def scarce(self, arrays):
        if isinstance(arrays, np.ndarray) and arrays.size > 8000:
            refused.append(arrays.size)
            raise MemoryError
        return keep(self, arrays)

    monkeypatch.setattr(NumpyBackend, "keep", scarce)
    assert mtsp.solve(problem, backend="numpy", iterations=3) == expected
    assert refused


@pytest.mark.slow
def test_running_out_of_memory_while_compiling_narrows_the_work_too(stand_in, monkeypatch):
    monkeypatch.setitem(_LANES, "gpu", 256)
    backend, widths = type(select("cupy")), []
    compile_ = backend.compile

    def scarce(self, kernel, static, *example):
        widths.append(len(example[3].succ))
        if widths[-1] > 4:
            raise MemoryError
        return compile_(self, kernel, static, *example)

    monkeypatch.setattr(backend, "compile", scarce)
    assert mtsp.solve(
        oracle.uniform(30), backend="cupy", iterations=1, settings={"members": 1}
    ).feasible
    assert widths[0] > widths[-1] == 4


def doubled(backend, static, array):
    return backend.cumsum(array * 2, 0)


def test_programs_come_back_from_the_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("MTSP_GPU_CACHE", str(tmp_path))
    backend, array = select("jax"), np.ones(3, np.float32)

    def run():
        monkeypatch.setattr(jax_programs, "_programs", {})
        return backend.compile(doubled, None, array)(array).tolist()

    assert run() == [2, 4, 6]
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(b"damaged")
    assert run() == [2, 4, 6]
    monkeypatch.setattr(backend, "trace", None)
    assert run() == [2, 4, 6]


@pytest.mark.slow
def test_a_hosts_jax_settings_are_kept_and_do_no_harm():
    code = """
import jax, numpy, mtsp_gpu
before = dict(jax.config.values)
problem = mtsp_gpu.Problem(numpy.random.default_rng(0).random((21, 2)), 2)
solution = mtsp_gpu.solve(problem, "fa-ga", backend="jax", iterations=50)
print(solution.status, before == jax.config.values)
"""
    strict = {
        "JAX_ENABLE_X64": "1",
        "JAX_NUMPY_RANK_PROMOTION": "raise",
        "JAX_NUMPY_DTYPE_PROMOTION": "strict",
    }
    assert python(code, **strict) == ["feasible", "True"]


@pytest.mark.slow
def test_a_batch_uses_every_device():
    code = """
import jax, numpy, mtsp_gpu
from mtsp_gpu.backends.jax_backend import JaxBackend
used, to_host = set(), JaxBackend.to_host
JaxBackend.to_host = lambda self, a: used.update(getattr(a, "devices", set)()) or to_host(self, a)
built, build = [], JaxBackend.build
JaxBackend.build = lambda self, program: built.append(program.kernel) or build(self, program)
problems = [mtsp_gpu.Problem(xy, 2) for xy in numpy.random.default_rng(0).random((96, 20, 2))]
settings = {"breeding": False, "exchanges": False, "members": 1}
solutions = mtsp_gpu.solve_batch(problems, backend="jax", iterations=3, settings=settings)
print(all(solution.feasible for solution in solutions), len(used), len(built) == len(set(built)))
"""
    assert python(code, JAX_NUM_CPU_DEVICES="3", JAX_PLATFORMS="cpu") == ["True", "3", "True"]


LOWERED = [
    ("memetic", {}),
    (
        "memetic",
        {
            "depot": None,
            "metric": "haversine",
            "groups": np.arange(21) // 2,
            "max_stops": 12,
            "service": 1,
        },
    ),
    ("memetic", {"coords": None, "matrix": np.arange(441).reshape(21, 21) % 17, "closed": False}),
    ("memetic", {"end": 1, "demand": 1, "capacity": 12, "speed": [1, 2], "allowed": {2: 0}}),
    ("memetic", {"depot": None, "speed": [1, 2], "service": 1}),
    ("fa-ga", {}),
    ("km-ga", {}),
    ("mcbga", {}),
    ("cga", {"depot": None}),
    ("grouping-ga", {"groups": np.arange(21) // 4}),
    (
        "grouping-ga",
        {"groups": np.arange(21) // 4, "settings": {"baseline": "a2", "joining": "nearest"}},
    ),
    ("na", {"depot": None}),
]


@pytest.mark.usefixtures("every_kernel")
@pytest.mark.parametrize(("method", "keywords"), LOWERED)
@pytest.mark.slow
def test_every_program_lowers_for_cuda(method, keywords, monkeypatch):
    found, compile_ = {}, NumpyBackend.compile

    def record(self, kernel, static, *example):
        found[kernel, static] = example
        return compile_(self, kernel, static, *example)

    monkeypatch.setattr(NumpyBackend, "compile", record)
    monkeypatch.setattr("mtsp_gpu.clustering.factor.MOST_DENSE_ROWS", 5)
    keywords = {"coords": np.random.default_rng(0).random((21, 2)), "salesmen": 2} | keywords
    settings = keywords.pop("settings", None)
    problem = mtsp.Problem(**keywords)
    mtsp.solve(problem, method, backend="numpy", iterations=4, settings=settings)
    if method == "memetic":  # For the programs that set a batch up.
        mtsp.solve_batch(
            [problem],
            backend="numpy",
            iterations=1,
            settings={"members": 8, "ruin_and_recreate": False, "exchanges": False},
        )
    backend = select("jax")
    backend.on_gpu = True
    assert found
    for (kernel, static), example in found.items():
        with jax.enable_x64(any(leaf.dtype == "float64" for leaf in jax.tree.leaves(example))):
            text = (
                backend.trace(kernel, static, *example)
                .lower(lowering_platforms=("cuda",))
                .as_text()
            )
        assert "stablehlo" in text
        assert "callback" not in text


def test_the_cache_works_under_any_path_but_not_in_a_shared_folder(tmp_path, monkeypatch):
    source = "def kernel(backend, static, array):\n    return array * 3\n"
    namespace, array = {"__name__": "elsewhere"}, np.ones(3, np.float32)
    exec(compile(source, "/opt/solver_lapack_/kernel.py", "exec"), namespace)
    monkeypatch.setenv("MTSP_GPU_CACHE", str(tmp_path))
    select("jax").compile(namespace["kernel"], None, array)
    assert len(list(tmp_path.glob("*.program"))) == 1
    tmp_path.chmod(0o770)
    with pytest.warns(mtsp.BackendWarning, match="other users can write"):
        assert program_cache.folder() is None


@pytest.mark.slow
def test_a_plugin_that_fails_is_reported_in_one_line(tmp_path):
    plugin = tmp_path / "jax_plugins" / "broken_cuda"
    plugin.mkdir(parents=True)
    (plugin / "__init__.py").write_text(
        "def initialize():\n    raise RuntimeError('cuInit failed:\\ndriver too old')\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "JAX_PLATFORMS": ""}
    command = [sys.executable, "-m", "mtsp_gpu", "devices", "-q"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=ROOT)
    if not select("auto").on_gpu:
        assert done.stderr == (
            "mtsp-gpu: warning: the GPU is not being used, since JAX could not start CUDA: "
            "cuInit failed: driver too old\n"
        )


@pytest.mark.slow
def test_a_forked_child_solves_on_numpy_or_names_the_cure():
    code = """
import multiprocessing, numpy, mtsp_gpu
from mtsp_gpu.backends import select
def child(backend):
    try:
        problem = mtsp_gpu.Problem(numpy.random.rand(50, 2), 2)
        return mtsp_gpu.solve(problem, iterations=1, backend=backend).backend
    except mtsp_gpu.BackendError as error:
        return "spawn" in str(error)
select("jax")
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map_async(child, ["auto", "jax"]).get(60))
"""
    assert python(code) == ["numpy", "True"]


@pytest.mark.parametrize(
    ("groups", "files", "quotas"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "150000 100000"}, [1.5]),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "25"}, [2]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "25"}, []),
    ],
)
def test_a_containers_quota_is_found(tmp_path, groups, files, quotas, monkeypatch):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        file = (tmp_path / "sys/fs/cgroup" / name).resolve()
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    assert list(cores.cpu_quotas(tmp_path)) == quotas
    monkeypatch.setattr(cores, "cpu_quotas", lambda _: [0.5])
    assert cores.usable_cores() == 1


def test_the_quicker_operations_give_numpys_results():
    rng = np.random.default_rng(0)
    floats, mask = rng.normal(size=(9, 600)).astype(np.float32), rng.random((9, 600)) < 0.5
    for a, b in ((floats, 0), (1e30, floats[0]), (floats.view("int32"), -1), (mask, ~mask), (1, 2)):
        np.testing.assert_array_equal(
            namespace.where(mask, a, b), np.where(mask, a, b), strict=True
        )
    np.testing.assert_array_equal(namespace.maximum(floats, 0), np.maximum(floats, 0), strict=True)
    x = np.geomspace(1e-8, 1, 999, dtype=np.float32)
    np.testing.assert_allclose(select("jax").xp.arcsin(x), np.arcsin(x.astype(float)), rtol=3e-7)

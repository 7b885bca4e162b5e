"""Jobs while a kernel is being compiled. The test holds that kernel's lock, as a compiler would."""

import fcntl
import re
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import numba
import pytest

from stackmst.core import solver
from stackmst.core.generators.families import generate
from stackmst.core.jit.kernel_cache import cache_folder, kernel_folder, uses_internals
from stackmst.core.jit.notices import Step
from stackmst.core.options import Options
from stackmst.core.registry import Method
from stackmst.worker import compiling
from support.cluster import STACKMST, small_games, still_running
from support.jobs import OPTIONS
from support.samples import saved
from support.servers import free_port, http_get, until

pytestmark = pytest.mark.skipif(not uses_internals(numba.__version__), reason="it has no locks")
CORE = Path(solver.__file__).parent
GRID = generate("grid", size=30, width=4, blue_share=0)


@pytest.fixture
def compiling_for_ever(compiled, tmp_path, monkeypatch):
    """Give later processes a copy of the cache, in which one kernel is not ready until the end."""

    @contextmanager
    def hold(module, kernel):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
        copy = tmp_path / "cache" / cache_folder().name
        for source in CORE.rglob("*.py"):
            if b"\n@kernel" in source.read_bytes() and (folder := kernel_folder(source)).exists():
                shutil.copytree(folder, copy / folder.name)
        folder = copy / kernel_folder(CORE / module).name
        (index,) = folder.glob(f"{kernel}.nbi")
        hidden = index.rename(tmp_path / "hidden")
        with (folder / kernel).open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
            hidden.rename(index)

    return hold


def test_only_a_job_that_needs_a_method_waits_for_it(laptop, compiling_for_ever):
    with compiling_for_ever("methods/treewidth/sweeps.py", "sweep"):
        worker = laptop.worker(2, "--http", 0)
        hard = laptop.submit([GRID], Options.parse("treewidth"))
        assert "compiling treewidth" in worker.await_event("compiling")["message"]
        laptop.finish(laptop.submit(small_games(3), OPTIONS), done=3)
        assert laptop.service.progress(hard).running == 1
        assert http_get(worker.await_event("ready")["http"], "/health")[0] == 200
    laptop.finish(hard, done=1)


def test_a_worker_is_healthy_while_it_compiles_at_its_start(laptop, compiling_for_ever):
    with compiling_for_ever("reduce/minor.py", "take_minor"):
        worker = laptop.worker(1, "--http", port := free_port())
        worker.await_event("compiling")
        assert (http_get(f"127.0.0.1:{port}", "/health")[0], worker.events("ready")) == (200, [])


def test_run_shows_the_compilers_progress_and_stops_without_it(
    laptop, compiling_for_ever, tmp_path
):
    with compiling_for_ever("methods/treewidth/sweeps.py", "sweep"):
        path = saved(tmp_path / "grid.json", GRID)
        run = laptop.start(*STACKMST, "run", path, "--method", "treewidth", "--concurrency", 1)
        line = r"batch 1: 0/1, compiling treewidth; (\d+) of at most (\d+) kernels are ready"
        ready, total = until(lambda: re.search(line, "".join(run.err))).groups()
        assert 0 < int(ready) < int(total)
        started = run.descendants()
        run.signal_group(signal.SIGTERM)
        assert run.finish() == 143
        until(lambda: not still_running(started))
    # Only the job's own process can have stored this, which is before the worker would kill it.
    assert laptop.query("SELECT state FROM jobs JOIN checkpoints ON job_id = id") == [("queued",)]


def test_the_backstop_does_not_count_the_compilers_time():
    watch = compiling.CompilerWatch()
    with watch.solving(Method.SP, 1000):
        watch(Step("sp", "solve_open"))
        assert signal.getitimer(signal.ITIMER_REAL)[0] == 0
        watch(None)
        assert 900 < signal.getitimer(signal.ITIMER_REAL)[0] <= 1000
        watch(Step("sp", "solve_open"))
    watch(None)
    assert signal.getitimer(signal.ITIMER_REAL)[0] == 0

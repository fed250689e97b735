import os
import socket
import subprocess
import sys
from concurrent.futures import Executor, Future
from pathlib import Path

import pytest

from bayesfish.checks.executors import open_executor
from bayesfish.checks.jobs import run_jobs
from bayesfish.classical.estimate import Failure
from bayesfish.errors import BayesfishError, InputError

calls = []


def inverse(x):
    calls.append(x)
    if x == "stop":
        raise KeyboardInterrupt
    return 1 / x


def jobs(*values):
    return [{"x": value} for value in values]


def test_interrupted_work_resumes_and_changed_work_is_done_anew(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_jobs(inverse, jobs(1, 2, "stop", 4), folder=tmp_path)
    calls.clear()
    assert run_jobs(inverse, jobs(1, 2.5, 4), folder=tmp_path) == [1, 0.4, 0.25]
    assert calls == [2.5, 4]


def test_damaged_results_and_those_of_other_code_are_not_used(tmp_path, monkeypatch):
    calls.clear()
    run_jobs(inverse, jobs(2), folder=tmp_path)
    next(tmp_path.iterdir()).write_text('{"result": 0.')
    assert run_jobs(inverse, jobs(2), folder=tmp_path) == [0.5]
    monkeypatch.setattr("bayesfish.checks.jobs.fingerprint", lambda: "another release")
    run_jobs(inverse, jobs(2), folder=tmp_path)
    assert calls == [2, 2, 2]


def test_a_job_that_raises_is_counted_and_the_rest_go_on():
    failed, done = run_jobs(inverse, jobs(0, 2))
    assert isinstance(failed, Failure)
    assert "ZeroDivisionError" in failed.reason
    assert done == 0.5


def test_a_users_function_runs_here_and_is_never_kept(tmp_path):
    with open_executor(2) as pool:
        assert run_jobs(lambda x: x(), jobs(lambda: os.getpid()), pool) == [os.getpid()]
    with pytest.raises(InputError, match="your own code"):
        run_jobs(inverse, jobs(inverse), folder=tmp_path)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\nfrom bayesfish.checks.executors import open_executor\nprint('once')\n"
        "with open_executor(2) as pool:\n    print(pool.submit(os.getpid).result() != os.getpid())\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, env=environment, timeout=120
    )
    assert done.stdout.split() == ["once", "True"]


def test_a_worker_that_dies_gives_a_message():
    with open_executor(2) as pool, pytest.raises(BayesfishError, match="ended abruptly"):
        run_jobs(os._exit, [{"status": 1}], pool)


def test_a_job_that_kills_its_dask_workers_fails_alone():
    killed = pytest.importorskip("distributed").KilledWorker("job", None, 3)

    class Cluster(Executor):
        def submit(self, function, *arguments):
            future = Future()
            if arguments[-1] == {"x": 1}:
                future.set_exception(killed)
            else:
                future.set_result(function(*arguments))
            return future

    first, failed, last = run_jobs(inverse, jobs(2, 1, 4), Cluster())
    assert (first, last) == (0.5, 0.25)
    assert "ended abruptly" in failed.reason


@pytest.mark.parametrize(
    "settings", [{"workers": 0}, {"workers": 1.5}, {"workers": 10**6}, {"workers": 2, "scheduler": ""}]
)
def test_unusable_workers_are_refused(settings):
    with pytest.raises(InputError, match="workers"), open_executor(**settings):
        pass


def test_a_scheduler_that_does_not_answer_is_bad_input():
    # Its settings must be loaded first, or undoing the change would delete them.
    pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), open_executor(scheduler=address):
            pass

"""Threads, signals, pickles and other processes."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client

import exactq

posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals or fork")


def restored(value):
    return pickle.loads(pickle.dumps(value))


def test_results_and_errors_pickle_without_their_files(mm1):
    model = exactq.Model("data/mgk.toml")
    solution, sweep = model.solve(digits=20), model.sweep({"load": [0.5, 2]})
    found, fit = model.find(least="servers", where="mean_wait<=1"), exactq.fit([1, 2, 9])
    staffed = model.find(least="servers", where="mean_wait<=1", each={"load": [0.5, 2]})
    os.remove("data/mgk.toml")
    assert restored(model) == model and dict(restored(model).solve(digits=20)) == dict(solution)
    for result in [solution, sweep, found, fit, staffed]:
        assert str(restored(restored(result))) == str(result)
    assert restored(solution)["mean_wait"] == solution["mean_wait"] and "absent" not in restored(solution)
    assert restored(sweep).column("mean_wait") == sweep.column("mean_wait") and restored(sweep).plot() == sweep.plot()
    assert (restored(found).at, restored(staffed).answers, restored(fit).law) == (found.at, staffed.answers, fit.law)
    for refused in [lambda: mm1.replace(load=2).solve(), lambda: mm1.find(least="servers", where="mean_response<0.5")]:
        with pytest.raises(exactq.Error) as caught:
            refused()
        copy = restored(caught.value)
        assert (type(copy), str(copy), vars(copy).keys()) == (caught.type, str(caught.value), vars(caught.value).keys())


def test_a_sweep_spreads_over_a_dask_cluster(mm1):
    parts = [{"load": [0.5, 0.75]}, {"load": [0.875, 1.5]}]
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        sweeps = client.gather(client.map(mm1.sweep, parts))
        refused = client.submit(mm1.replace(load=2).solve).exception()
    assert [value for sweep in sweeps for value in sweep.column("mean_response")] == pytest.approx([2, 4, 8, None])
    assert isinstance(refused, exactq.UnstableError)


def simulated_responses(model):
    return model.sweep({"load": [0.3, 0.5]}, simulate=True, jobs=20_000).column("simulation.mean_response")


@posix
def test_a_forked_process_does_not_wait_for_its_parents_threads(mm1):
    here = simulated_responses(mm1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(simulated_responses, [mm1]).get(timeout=60) == here


@posix
def test_other_threads_run_and_ctrl_c_stops_the_work(mm1):
    # A shell starts a background job with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer is a Python thread, so it fires only if the GIL is free. The run itself would take days.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        mm1.verify(jobs=10**13, max_time=120)

    def is_idle():
        before = time.process_time()
        time.sleep(0.5)
        return time.process_time() - before < 0.01

    assert any(is_idle() for _ in range(20))
    assert mm1.solve()["mean_response"].value == pytest.approx(2)


def test_a_long_solve_after_brief_ones_is_whole_and_can_be_stopped(mm1):
    def after_brief_ones(model, **options):
        for _ in range(5):
            mm1.solve()
        return model.solve(**options)

    lognormal = mm1.replace(servers=2, size={"dist": "lognormal", "mean": 1, "scv": 1})
    first = lognormal.solve(digits=3)
    assert after_brief_ones(lognormal, digits=3).to_dict() == first.to_dict()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        after_brief_ones(lognormal.replace(servers=50), digits=10, max_time=60)


def test_time_can_be_limited(mm1):
    with pytest.raises(exactq.LimitError, match="max_time"):
        mm1.verify(jobs=10**13, max_time=0.1)


def test_a_panic_becomes_an_error(mm1, capfd):
    # No input is known to cause one, so this asks the native part for a row that is not there.
    with pytest.raises(exactq.Error, match="a fault in exactq"):
        exactq._source.make(mm1.sweep({"load": [0.5]})._source, "solution", {"index": 1})
    assert capfd.readouterr().err == ""


def test_nothing_else_is_imported():
    script = "import exactq, sys; exactq.Model('data/mgk.toml').sweep({'load': [0.5]}).to_csv(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "exactq" in modules and not {"numpy", "scipy", "pandas", "typing_extensions"} & set(modules)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_limit_on_addresses_leaves_room_for_python():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (3 << 29, 3 << 29));"
        "import exactq; exactq.Model('data/mgk.toml').solve(); bytes(600 << 20)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

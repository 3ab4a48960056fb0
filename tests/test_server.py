"""Threads, forks, signals and other libraries' BLAS."""

import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pytest
import ssatrend
import uvicorn
from numpy.testing import assert_array_equal
from web_service import app

ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals and /proc")


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_eight_threads_get_identical_results(method, rng):
    inputs = [
        np.sin(9 * np.arange(size) / size) + rng.standard_normal(size) for size in (90, 300, 301, 1500)
    ] * 8

    def run(x):
        return ssatrend.extract(x, method=method).trend.tobytes()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(run, inputs)) == list(map(run, inputs))


def test_threads_may_share_a_stream():
    shared, alone = ssatrend.Stream(200, 3), ssatrend.Stream(200, 3)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(shared.update, [1.0] * 2000))
    alone.extend([1.0] * 2000)
    assert shared.to_bytes() == alone.to_bytes()


def test_the_global_random_state_is_untouched(python):
    script = """
        import pickle, random, numpy as np, ssatrend
        before = pickle.dumps((random.getstate(), np.random.get_state()))
        ssatrend.decompose(np.sin(np.arange(2000) ** 1.5), rank=3)
        print(before == pickle.dumps((random.getstate(), np.random.get_state())))
    """
    assert python(script) == "True"


@ON_LINUX
def test_a_forked_child_works_after_and_during_the_parents_batches(python):
    script = """
        import multiprocessing, threading, numpy as np, ssatrend
        rows = np.random.default_rng(0).standard_normal((30, 300))
        def run():
            return ssatrend.trend(rows, workers=2).tobytes()
        def child():
            assert run() == expected
        def busy():
            while not stop.is_set():
                run()
        expected, stop, codes = run(), threading.Event(), []
        threading.Thread(target=busy, daemon=True).start()
        for _ in range(300):
            process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
            process.start()
            process.join(20)
            codes.append(process.exitcode)
            if codes[-1] != 0:
                break
        stop.set()
        print(set(codes))
    """
    assert python(script) == "{0}"


@pytest.mark.parametrize("imports", ["ssatrend, scipy.linalg", "scipy.linalg, ssatrend"])
def test_numpys_and_scipys_blas_are_left_alone(python, imports):
    script = """
        import numpy as np, threadpoolctl, {}
        {}
        print(sorted((pool["filepath"], pool["num_threads"]) for pool in threadpoolctl.threadpool_info()))
        print(scipy.linalg.eigvalsh(np.eye(3) + 1).round(9))
    """
    used = python(script.format(imports, "ssatrend.extract(np.sin(np.arange(300)), method='classic')"))
    assert used == python(script.format("scipy.linalg", ""))


@ON_LINUX
def test_memory_is_flat_over_calls_of_varying_length(python):
    script = """
        import numpy as np, ssatrend
        x = np.random.default_rng(0).standard_normal(8000)
        for lengths in (range(4001, 8000, 2), range(4000, 8000, 2)):
            for length in lengths:
                ssatrend.trend(x[:length]), ssatrend.periodogram(x[:length])
            print(open("/proc/self/statm").read().split()[1])
    """
    first, second = map(int, python(script).split())
    assert (second - first) * 4096 < 10e6


@ON_LINUX
@pytest.mark.parametrize(
    "call",
    [
        "ssatrend.trend(x.reshape(-1, 500), method='classic')",
        "ssatrend.decompose(x, rank=150)",
        "ssatrend.decompose(x[:12_000], rank='all')",
        "ssatrend.Stream(50_000, 1).extend(x)",
    ],
)
def test_ctrl_c_stops_a_long_call(python, call):
    # Left to finish, each call would outlast the watchdog.
    script = f"""
        import faulthandler, signal, numpy as np, ssatrend
        x = np.random.default_rng(0).standard_normal(2_000_000)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        faulthandler.dump_traceback_later(10, exit=True)
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped", ssatrend.trend([1, 2, 3, 4]))
    """
    assert python(script) == "stopped [1. 2. 3. 4.]"


@ON_LINUX
@pytest.mark.parametrize(
    "call",
    [
        "ssatrend.decompose(x[:8000], rank='all')",
        "ssatrend.trend(x.reshape(-1, 400), method='classic', workers=2)",
        "ssatrend.trend(x[:300])",
    ],
)
def test_the_process_exits_cleanly_while_a_thread_is_at_work(python, call):
    # C flushes its streams after it has run every library's destructor. One byte more than a pipe
    # holds keeps the process at that stage until the reader wakes.
    script = f"""
        import ctypes, threading, time, numpy as np, ssatrend
        x = np.random.default_rng(0).standard_normal(2_000_000)
        def busy():
            while True:
                {call}
        thread = threading.Thread(target=busy, daemon=True)
        thread.start()
        time.sleep(0.5)
        libc = ctypes.CDLL(None)
        libc.popen.restype = ctypes.c_void_p
        pipe = ctypes.c_void_p(libc.popen(b"sleep 0.5; cat >/dev/null", b"w"))
        libc.fputs(b"." * (2**16 + 1), pipe)
        print(thread.is_alive())
    """
    assert python(script) == "True"


def test_the_process_exits_cleanly_while_a_thread_reports_progress(python):
    # The interpreter ends a daemon thread when it wakes during shutdown, which `Slow` draws out.
    script = """
        import sys, threading, time, numpy as np, ssatrend
        class Slow:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        def progress(done, total):
            reporting.set()
            while True:
                time.sleep(0.01)
        def busy():
            ssatrend.trend(np.ones((2, 9)), progress=progress)
        sys.modules["slow"], reporting = Slow(), threading.Event()
        threading.Thread(target=busy, daemon=True).start()
        print(reporting.wait(30))
    """
    assert python(script) == "True"


@pytest.fixture
def client():
    server = uvicorn.Server(uvicorn.Config(app, log_level="error"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        with httpx.Client(
            base_url=f"http://127.0.0.1:{listener.getsockname()[1]}", trust_env=False, timeout=30
        ) as client:
            yield client
        server.should_exit = True
        thread.join()


def test_the_web_service_over_loopback(client, y):
    values = [None, *y[1:]]
    answer = client.post("/trend", json={"values": values}).json()
    assert_array_equal(np.array(answer["trend"], float), ssatrend.trend(values))

    refusal = client.post("/trend", json={"values": [1, 2]})
    assert refusal.status_code == 422
    assert "at least 4" in refusal.json()["detail"]

    live = [client.post("/live", json={"value": value}).json()["trend"] for value in y[:30]]
    assert_array_equal(live, ssatrend.Stream(1000).extend(y[:30]))

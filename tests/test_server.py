"""Threads, forks, signals and other libraries' BLAS."""

import os
import re
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import ssatrend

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


@pytest.mark.parametrize(
    ("method", "shape", "window"),
    [("adaptive", (40, 300), None), ("classic", (40_000,), None), ("classic", (40_000,), 18_000)],
)
@pytest.mark.filterwarnings("ignore:the search for trend components")
def test_workers_change_no_bit(method, shape, window, rng):
    x = rng.standard_normal(shape).cumsum(axis=-1)
    options = {"method": method, "cutoff": 0.01, "window": window}
    trends = {ssatrend.trend(x, workers=count, **options).tobytes() for count in (1, 2, 3)}
    assert len(trends) == 1


@pytest.mark.parametrize(
    "call", ["trend(x)", "decompose(x[:900])", "periodogram(x)", "Stream(999).extend(x)"]
)
def test_calls_release_the_gil(python, call):
    # With this interval, the other thread runs only if the main one lets go of the GIL.
    script = f"""
        import sys, threading, numpy as np, ssatrend
        x, go, ran = np.random.default_rng(0).standard_normal(400), threading.Event(), []
        ssatrend.{call}
        sys.setswitchinterval(1000)
        threading.Thread(target=lambda: (go.wait(), ran.append(1))).start()
        go.set()
        print(any((ssatrend.{call}, ran)[1] for _ in range(20_000)))
    """
    assert python(script) == "True"


@ON_LINUX
def test_openblas_loads_on_first_use_and_no_thread_outlives_a_call(python):
    script = """
        import os, time, numpy as np
        for name in ("OPENBLAS", "GOTO", "OMP"):
            os.environ.pop(f"{name}_NUM_THREADS", None)
        def state():
            return set(os.listdir("/proc/self/task")), os.sched_getaffinity(0)
        def is_loaded():
            return "libssatr_openblas" in open("/proc/self/maps").read()
        x, before = np.random.default_rng(0).standard_normal((40, 300)), state()
        import ssatrend
        print(is_loaded(), ssatrend.decompose(x[0]).rank, is_loaded())
        ssatrend.trend(x, method="classic", workers=3)
        print(any(state() == before or time.sleep(0.01) for _ in range(1000)))
    """
    assert python(script).split() == ["False", "150", "True", "True"]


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


@ON_LINUX
def test_a_child_forked_while_a_thread_updates_a_stream_sees_it_between_updates(python):
    # Half an update would leave the stream's history starting elsewhere in x.
    script = """
        import os, signal, threading, time, numpy as np, ssatrend
        x, stream = np.random.default_rng(0).standard_normal(200), ssatrend.Stream(200, 1)
        stream.extend(x), stream.extend(x)
        expected = ssatrend.Stream.from_bytes(stream.to_bytes()).update(1.0)
        def busy():
            while True:
                stream.extend(x)
        for _ in range(2):
            threading.Thread(target=busy, daemon=True).start()
        for _ in range(10):
            time.sleep(0.01)
            if os.fork() == 0:
                signal.alarm(20)
                os._exit(stream.update(1.0) != expected)
            assert os.wait()[1] == 0
        print(stream.update(1.0) == expected)
    """
    assert python(script) == "True"


@ON_LINUX
def test_other_threads_run_while_a_fork_waits_for_lapack(python):
    # Hooks run newest first. With this interval, the ticker runs only if one lets go of the GIL.
    script = """
        import os, sys, threading, time, numpy as np
        ticks, seen = [0], []
        os.register_at_fork(before=lambda: seen.append(ticks[0]))
        import ssatrend
        os.register_at_fork(before=lambda: seen.append(ticks[0]))
        x = np.random.default_rng(0).standard_normal(1600)
        def busy():
            while True:
                ssatrend.decompose(x, rank="all")
        def tick():
            while True:
                time.sleep(0.001)
                ticks[0] += 1
        sys.setswitchinterval(1000)
        for target in (busy, tick):
            threading.Thread(target=target, daemon=True).start()
        def ticks_during_fork():
            time.sleep(0.02)
            if os.fork() == 0:
                os._exit(0)
            os.wait()
            return seen[-1] - seen[-2]
        print(any(ticks_during_fork() > 5 for _ in range(100)))
    """
    assert python(script) == "True"


@ON_LINUX
@pytest.mark.parametrize("is_ours_first", [False, True])
def test_a_global_copy_of_the_same_openblas_is_neither_used_nor_changed(python, is_ours_first):
    # The loader's log names the library that each symbol of ours was bound to.
    script = f"""
        import ctypes, numpy as np, ssatrend
        x = np.sin(np.arange(300) ** 1.5)
        if {is_ours_first}:
            ssatrend.decompose(x)
        import scipy_openblas32
        theirs = ctypes.CDLL("libscipy_openblas.so")
        theirs.scipy_openblas_set_num_threads(3)
        ssatrend.decompose(x).right
        ours = ctypes.CDLL(ssatrend.__path__[0] + "/libssatr_openblas.so")
        print(theirs.scipy_openblas_get_num_threads(), ours.scipy_openblas_get_num_threads())
    """
    logged = os.environ | {"LD_DEBUG": "bindings"}
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, env=logged, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["3", "1"]
    targets = re.findall(r"binding file \S*/libssatr_openblas.so \S+ to \S*/(\S+) .*`scipy_", done.stderr)
    assert set(targets) == {"libssatr_openblas.so"}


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
        "ssatrend.extract(np.where(x > 1.64, np.nan, x)[:1_000_000], robust=True, scale=10, window=1000)",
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

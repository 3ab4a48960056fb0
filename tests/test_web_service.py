"""The example monitor, over loopback."""

import contextlib
import socket
import threading

import httpx
import ssatrend
import uvicorn
from numpy.testing import assert_array_equal
from web_service import HISTORY, app


@contextlib.contextmanager
def serving():
    server = uvicorn.Server(uvicorn.Config(app, log_level="error"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with httpx.Client(base_url=address, trust_env=False, timeout=30) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


def test_metrics_survive_a_restart(y, tmp_path, monkeypatch):
    monkeypatch.setenv("MONITOR_STATE", str(tmp_path / "state"))
    with serving() as client:
        for name, values in (("cpu", y[:100]), ("disk", -y)):
            assert (
                client.post(f"/metrics/{name}", json={"values": [None, *values]}).json()["trend"][0] is None
            )
        refusal = client.post("/metrics/cpu", json={"values": [1, 1e308]})
        assert refusal.status_code == 422
        assert "limit" in refusal.json()["detail"]

    expected = ssatrend.Stream(HISTORY, robust=True)
    trend = expected.extend([None, *y])
    with serving() as client:
        assert_array_equal(
            client.post("/metrics/cpu", json={"values": list(y[100:])}).json()["trend"], trend[101:]
        )
        assert_array_equal(client.get("/metrics/cpu/forecast").json(), expected.forecast(60, seasonal=True))
        assert client.get("/metrics/other/forecast").status_code == 404

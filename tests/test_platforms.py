"""What matters only on macOS or Windows, after a year of running, or when two services start together."""

import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from unittest.mock import MagicMock, Mock

import pytest
from cryptography import x509

from tests.support.processes import free_port
from valleysweep.service import _serve
from valleysweep.service._settings import Settings
from valleysweep.sweeps import SpecError
from valleysweep.sweeps._running import embedded


def test_a_process_started_as_a_worker_has_one_thread_of_apples_accelerate(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    words = [sys.executable, "-c", "import os; print(os.environ['VECLIB_MAXIMUM_THREADS'])"]
    with embedded._worker_environment():
        assert subprocess.check_output(words, text=True).strip() == "1"


def test_the_embedded_clusters_certificate_outlasts_the_service_and_a_clock_that_is_set_back(monkeypatch):
    monkeypatch.setattr(embedded, "compile_kernels", lambda: None)
    with embedded.embedded_cluster(0) as scheduler, scheduler.connect(embedded=True) as client:
        assert client.scheduler.address.startswith("tls://")
        certificate = x509.load_pem_x509_certificate(client.security.tls_scheduler_cert.encode())
    now, year = datetime.now(UTC), timedelta(days=365)
    assert certificate.not_valid_before_utc < now - year
    assert certificate.not_valid_after_utc > now + 100 * year


def test_on_windows_the_port_is_bound_for_one_server_alone(monkeypatch):
    options = []
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", -5, raising=False)
    monkeypatch.setattr(socket.socket, "setsockopt", lambda self, level, option, value: options.append((option, value)))
    with _serve._bound("127.0.0.1", 0):
        assert options == [(-5, 1)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets two sockets bind a port on which neither listens")
def test_a_port_that_is_taken_while_the_service_starts_is_refused_by_name(monkeypatch, tmp_path):
    port = free_port()
    with _serve._bound("127.0.0.1", port) as other:
        monkeypatch.setattr(_serve, "Cluster", lambda *given, **named: MagicMock())
        monkeypatch.setattr(_serve, "create_app", Mock())
        monkeypatch.setattr(_serve, "Manager", Mock(return_value=Mock(start=other.listen)))
        with pytest.raises(SpecError, match=f"port: cannot listen on 127.0.0.1:{port}"):
            _serve.serve(Settings(store=str(tmp_path)), port)

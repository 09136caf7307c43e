"""Nobody but the run itself reaches the cluster of workers=. Only that run's ports are tried."""

import socket
import ssl
import stat
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Security

from shell import PYTHON, TIMEOUT

pytestmark = pytest.mark.slow

# Each setting would open the cluster or break it. The files hold keys that strangers have too.
USERS_CONFIGURATION = """
temporary-directory: /dev/null/nowhere
scheduler-address: tcp://127.0.0.1:1
distributed:
  comm:
    require-encryption: false
    default-scheme: tcp
    tls:
      ciphers: no-such-cipher
      max-version: 1.2
      ca-file: known.pem
      client: {cert: known.pem}
      scheduler: {cert: known.pem}
      worker: {cert: known.pem}
  scheduler:
    contact-address: tcp://127.0.0.1:1
    preload: [no_such_module]
    dashboard: {tls: {cert: missing.pem}}
  worker:
    preload: [no_such_module]
"""

CALLER = """
import multiprocessing, os, sys, time
import dask.config
from rsfdeblend.runner.executors.cluster.private import private_cluster

if __name__ == "__main__":
    child = multiprocessing.Process(target=time.sleep, args=[300], daemon=True)
    child.start()
    dask.config.set({"distributed.comm.default-scheme": "ws"})
    path, keys = list(sys.path), set()
    for _ in range(2):
        with private_cluster(1, 1, {}) as client:
            keys.add(client.security.tls_client_key)
            assert dask.config.get("distributed.comm.default-scheme") == "ws"
    assert len(keys) == 2
    assert sys.path == path
    assert child.is_alive()
"""


def reply_of(port, context=None):
    """Dask's servers greet whom they accept, and a web server answers the request."""
    with socket.create_connection(("127.0.0.1", port), TIMEOUT) as plain:
        try:
            with context.wrap_socket(plain) if context else plain as line:
                line.sendall(b"GET /health HTTP/1.0\r\n\r\n")
                reply = line.recv(100)
        except (ssl.SSLError, ConnectionError):
            return b""
    return b"" if reply.startswith(b"\x15\x03") else reply  # TLS's alert is a refusal


def stranger(keys=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if keys:
        context.load_cert_chain(keys)
    return context


@pytest.mark.parametrize("configuration", ["", USERS_CONFIGURATION], ids=["default", "user's"])
def test_no_port_answers_and_no_file_is_open_to_a_stranger(stage, shell, configuration):
    known, temporary = shell.folder / "known.pem", shell.folder / "tmp"
    keys = Security.temporary()
    known.write_text(keys.tls_client_key + keys.tls_client_cert)
    (shell.folder / "dask.yaml").write_text(configuration)
    planted = temporary / "dask-scratch-space"
    planted.mkdir(parents=True)
    (planted / "numba.py").write_text("raise SystemExit('planted')")
    (planted / "tqdm.py").write_text("raise SystemExit('planted')")
    shell.env |= {"DASK_CONFIG": str(shell.folder / "dask.yaml"), "TMPDIR": str(temporary)}

    run = f"umask 0; exec {stage.command} workers=2 mishap=stall at=2 verb=n < d.rsf > o.rsf"
    with shell.start(run) as process:
        try:
            stage.wait_until(lambda: (stage.folder / "stalled").exists() or process.poll())
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
            sockets = [one for member in family for one in member.net_connections("all")]
            ports = [one.laddr.port for one in sockets if one.status == "LISTEN"]
            assert len(ports) == 5  # the scheduler, and two workers with their nannies
            for context in None, stranger(), stranger(known):
                assert [reply_of(port, context) for port in ports] == [b""] * 5
            (scratch,) = set(temporary.iterdir()) - {planted}
            assert stat.S_IMODE(scratch.stat().st_mode) == 0o700
            shown = [repr((member.cmdline(), member.environ())) for member in family]
            shown += [file.read_text() for file in filter(Path.is_file, temporary.rglob("*"))]
            assert not any("PRIVATE KEY" in text for text in shown)
        finally:
            (stage.folder / "cue").unlink()
        assert process.communicate(timeout=TIMEOUT)[1] == b""
    np.testing.assert_array_equal(shell.read("o.rsf")[0], 2 * stage.data)
    assert list(temporary.iterdir()) == [planted]


def test_each_cluster_has_its_own_keys_and_leaves_a_python_caller_as_it_was(shell):
    (shell.folder / "caller.py").write_text(CALLER)
    shell.run(f"{PYTHON} caller.py")


def test_without_cryptography_no_cluster_starts(stage, shell):
    (shell.folder / "cryptography.py").write_text("raise ImportError('not installed')")
    shell.env["PYTHONPATH"] = str(shell.folder)
    line = shell.refusal(f"{stage.command} workers=1 < d.rsf")
    assert "cryptography" in line
    assert "rsfdeblend[cluster]" in line

"""Runs the programs in forks of one process that has loaded numba, which saves 0.5 s a start.

    python warm_start.py FOLDER

puts a stand-in for each program into FOLDER, and serves those until its input closes. A stand-in
hands over its arguments, streams and directory. Under limits or settings that the server does not
share, it starts the real program.
"""

import gc
import marshal
import os
import select
import signal
import socket
import sys
import traceback
from pathlib import Path

STAND_IN = """#!{python} -IS
import _socket, marshal, os, sys

def is_usual():
    settings = {{key: value for key, value in os.environ.items() if key not in {free!r}}}
    streams = len(os.listdir("/proc/self/fd")) == 4 and os.path.exists("/proc/self/fd/2")
    has_cluster = any(word.startswith(("workers=", "scheduler=")) for word in sys.argv)
    with open("/proc/self/limits") as limits:
        shared = settings, limits.read(), os.sched_getaffinity(0)
    return streams and not has_cluster and shared == {shared!r}

sys.argv[0] = {real!r}
if not is_usual():
    os.execv(sys.argv[0], sys.argv)
link = _socket.socket(_socket.AF_UNIX, _socket.SOCK_SEQPACKET)
link.connect({address!r})
request = marshal.dumps((sys.argv, os.getcwd(), dict(os.environ), os.umask(0)))
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
link.sendmsg([request], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
os.close(0), os.close(1)
os._exit((link.recv(1) or [137])[0])
"""
FREE = ("HOME", "PATH", "PWD", "OLDPWD", "SHLVL", "_", "DATAPATH", "PYTEST_CURRENT_TEST")


def load():
    """The programs, with the kernels of the default method."""
    import numpy as np

    import rsfdeblend
    from rsfdeblend import catalog

    programs = {name: catalog.load(name) for name in catalog.program_names()}
    times = 0.2 * (np.arange(8) + np.random.default_rng(0).random(8))
    record = rsfdeblend.blend(np.eye(8, 100, 9), times, 0.004, threads=1)
    rsfdeblend.fourier(record, times, threads=1)
    gc.freeze()
    return programs


def run(link, programs):
    request, streams, _, _ = socket.recv_fds(link, 1 << 20, 3)
    sys.argv, folder, settings, mask = marshal.loads(request)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = os.fdopen(0, closefd=False)  # the old object remembers that it could not seek
    os.chdir(folder)
    os.umask(mask)
    for key in FREE:
        os.environ.pop(key, None)
    os.environ.update(settings)
    try:
        status = programs[os.path.basename(sys.argv[0])]()
    except BaseException:
        traceback.print_exc()
        status = 1
    sys.stderr.flush()
    link.send(bytes([status]))


def serve(folder):
    settings = {key: value for key, value in os.environ.items() if key not in FREE}
    shared = settings, Path("/proc/self/limits").read_text(), os.sched_getaffinity(0)
    import rsfdeblend.programs  # noqa: F401 (before NumPy, as in a program)

    programs, address = load(), str(folder / "socket")
    for name in programs:
        real = str(Path(sys.executable).with_name(name))
        text = STAND_IN.format(
            python=os.path.realpath(sys.executable), free=FREE, shared=shared, real=real,
            address=address,
        )  # fmt: skip
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    server = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    server.bind(address)
    server.listen()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    os.write(1, b"ready\n")
    while 0 not in select.select([server, 0], [], [])[0]:
        with server.accept()[0] as link:
            if os.fork() == 0:
                try:
                    server.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    run(link, programs)
                finally:
                    os._exit(0)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))

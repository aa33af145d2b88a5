"""A network namespace for one test. liblsl listens on every interface, so it never runs outside one."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

SETTINGS = "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {127.0.0.1}\n"
#: Generous, since the machine may be busy. A test that passes never waits this long.
PATIENCE = 120


class Program:
    """A running process, whose output goes to a file."""

    def __init__(self, words, log, environment):
        self._log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                list(map(str, words)), cwd=log.parent, env=environment, stdout=file, stderr=subprocess.STDOUT
            )

    @property
    def printed(self):
        return self._log.read_text("utf-8", "replace")

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.printed
            assert self.process.poll() is None or condition(), self.printed
            time.sleep(0.02)

    def wait_for(self, text):
        self.wait_until(lambda: text in self.printed)

    def finish(self, status=0):
        assert self.process.wait(PATIENCE) == status, self.printed
        return self.printed


class Programs:
    """Starts Python programs in a folder, each after the words `prefix`."""

    def __init__(self, folder, prefix=()):
        self.folder, self._prefix, self._started = folder, prefix, []
        self.environment = {**os.environ, "PYTHONUNBUFFERED": "1"}

    def python(self, *words):
        log = self.folder / f"program-{len(self._started)}.log"
        self._started.append(Program([*self._prefix, sys.executable, *words], log, self.environment))
        return self._started[-1]

    def sigloom(self, *words):
        return self.python("-m", "sigloom", *words)

    def close(self):
        for program in self._started:
            program.process.kill()
            program.process.wait()


@contextmanager
def private_network(folder):
    """Gives `Programs` that share a new network with only a loopback interface, or skips the test."""
    from importlib.machinery import PathFinder

    ip = shutil.which("ip", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin{os.pathsep}/sbin")
    if not (ip and shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("LSL is tested only in a network namespace, which takes Linux with unshare, nsenter and ip")
    if not PathFinder.find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    is_root = os.geteuid() == 0
    # The namespace lasts until `cat` reads the end of its input, which it also does if the test is killed.
    words = ["unshare", "-n" if is_root else "-rn", "sh", "-c", f"{ip} link set lo up && echo ready && exec cat"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, text=True, **pipes) as holder:
        if (answer := holder.stdout.readline().strip()) != "ready":
            pytest.skip(f"no network namespace can be made here: {answer}")
        assert Path(f"/proc/{holder.pid}/ns/net").readlink() != Path("/proc/self/ns/net").readlink()
        as_user = [] if is_root else ["-U", "--preserve-credentials"]
        programs = Programs(folder, ["nsenter", "-t", holder.pid, "-n", *as_user])
        (folder / "lsl.cfg").write_text(SETTINGS)
        programs.environment["LSLAPICFG"] = str(folder / "lsl.cfg")
        try:
            yield programs
        finally:
            programs.close()

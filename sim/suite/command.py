"""Runs hsregd as users do: on files, or through a daemon on loopback."""
import argparse
import contextlib
import json
import shlex
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

REFUSED: str = "refused"
Words = Sequence[str | Path]


def parser(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)


def add_flags_option(options: argparse.ArgumentParser) -> None:
    options.add_argument("--flags", type=shlex.split, default=[],
                         help="more flags for `hsregd register`, as --flags='--method X'")


def attempt(*words: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([str(word) for word in words], capture_output=True, text=True, timeout=600)


def output(done: subprocess.CompletedProcess[str]) -> str:
    """Return what a command printed, or exit with its last words if it failed."""
    if done.returncode:
        sys.exit(f"{shlex.join(done.args)}: exit {done.returncode}: {done.stderr.strip()[-300:]}")
    return done.stdout


def run(*words: str | Path) -> str:
    return output(attempt(*words))


def register(binary: str, fixed: Path, moving: Path, field: Path, flags: Words) -> str:
    """Write a pair's field, and return its verdict or REFUSED."""
    done = attempt(binary, "register", fixed, moving, "--field", field, "--force", "--json", *flags)
    return REFUSED if done.returncode == 1 else str(json.loads(output(done))["verdict"])


class Daemon(NamedTuple):
    """A running `hsregd serve`."""
    binary: str
    pid: int
    feed: str
    http: str

    def replay(self, folder: Path, instrument: str, name: str) -> None:
        run(self.binary, "replay", "--feed", self.feed, "--rate", "max", "--instrument", instrument, "--pass", name,
            "--swir", folder / "swir.hdr", "--vnir", folder / "vnir.hdr")

    def export(self, field: Path, instrument: str, name: str) -> None:
        run(self.binary, "fields", "export", "--http", self.http, "--instrument", instrument, "--pass", name,
            "--field", field, "--force")

    def register(self, folder: Path, field: Path, instrument: str, name: str) -> str:
        """Send a case as a pass, write its field, and return its verdict."""
        self.replay(folder, instrument, name)
        self.export(field, instrument, name)
        shown = run(self.binary, "fields", "show", "--http", self.http, "--instrument", instrument, "--pass", name,
                    "--json")
        return str(json.loads(shown)["verdict"])


def free_address() -> str:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{listener.getsockname()[1]}"


@contextlib.contextmanager
def daemon(binary: str, state: Path) -> Iterator[Daemon]:
    """Run `hsregd serve` on loopback, and yield it once it is ready."""
    feed, http = free_address(), free_address()
    process = subprocess.Popen([binary, "serve", "--state", str(state), "--feed", feed, "--http", http],
                               stderr=subprocess.DEVNULL)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(200):
            with contextlib.suppress(OSError):
                direct.open(f"http://{http}/readyz", timeout=1).close()
                break
            time.sleep(0.05)
        else:
            sys.exit("hsregd serve: not ready in 10 s")
        yield Daemon(binary, process.pid, feed, http)
    finally:
        process.terminate()
        process.wait()

#!/usr/bin/env python3
"""Follow pages of the manual as a reader would, each in an empty folder, with the hsregd that is on the path.

    guides.py PAGE...

Every `sh` block is run, but for those that install or build. A block in another language is saved if the text
before it ends in "as `NAME`:". The manual's ports are replaced by free ones, so that no real daemon is touched.
"""
import contextlib
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCE: Path = Path(__file__).resolve().parents[1]
BLOCK: re.Pattern[str] = re.compile(r"(?:\sas\s`([\w.]+)`:\n\n)?^```(\w*)\n(.*?)^```$", re.M | re.S)
INSTALLS: re.Pattern[str] = re.compile(r"^(sudo|make|pip|go install) ", re.M)
FEED, HTTP = "7470", "7471"
PORTS: tuple[str, ...] = (FEED, HTTP, "4222", "4223")


def free_ports() -> dict[str, str]:
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in PORTS]
        numbers = [str(listener.getsockname()[1]) for listener in held]
    return dict(zip(PORTS, numbers))


def steps(text: str) -> list[str]:
    """Return a page's commands, for one shell."""
    commands: list[str] = []
    for name, language, body in BLOCK.findall(text):
        if name:
            commands.append(f"printf %s {shlex.quote(body)} > {name}")
        elif language == "sh" and not INSTALLS.search(body):
            commands.append(body)
            # A reader waits for a server to say that it is ready.
            commands += [f"until (: </dev/tcp/127.0.0.1/{port}) 2>/dev/null; do sleep 0.1; done"
                         for port in re.findall(r"--port (\d+)", body)]
    return commands


def follow(page: Path, binary: str) -> None:
    ports = free_ports()
    commands = steps(re.sub(rf"\b({'|'.join(PORTS)})\b", lambda port: ports[port[0]], page.read_text()))
    if not commands:
        sys.exit(f"{page} has no command to follow")
    with tempfile.TemporaryDirectory() as scratch:
        folder, wrapper, log = Path(scratch, "work"), Path(scratch, "hsregd"), Path(scratch, "log")
        folder.mkdir()
        # replay takes the feed's address only as a flag.
        wrapper.write_text('#!/bin/sh\n[ "$1" = replay ] && set -- "$@" --feed "$HSREGD_FEED"\n'
                           f'exec {shlex.quote(binary)} "$@"\n')
        wrapper.chmod(0o755)
        environment = dict(os.environ, PATH=f"{scratch}:{os.environ['PATH']}", HSREGD_SOURCE=str(SOURCE),
                           HSREGD_FEED=f"127.0.0.1:{ports[FEED]}", HSREGD_HTTP=f"127.0.0.1:{ports[HTTP]}",
                           no_proxy="127.0.0.1")
        script = "\n".join([*commands, "wait"])  # the page must stop what it starts
        with open(log, "w") as output:
            shell = subprocess.Popen(["bash", "-exo", "pipefail", "-c", script], cwd=folder, env=environment,
                                     stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True)
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                shell.wait(timeout=300)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        if shell.wait():
            sys.exit(f"{log.read_text(errors='replace')[-4000:]}\n{page}: the last command failed, or did not end")
    print(f"{page}: followed")


if __name__ == "__main__":
    found = shutil.which("hsregd")
    if found is None or len(sys.argv) < 2:
        sys.exit(__doc__)
    for argument in sys.argv[1:]:
        follow(Path(argument), os.path.abspath(found))

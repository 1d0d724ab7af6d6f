"""Runs the binary, and turns what it says on standard error into exceptions and warnings."""
from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Union

BINARY: Path = Path(__file__).with_name("bin") / "hsregd"
WARNING_PREFIX: str = "hsregd: warning: "

Json = Union[None, bool, float, str, list["Json"], dict[str, "Json"]]


class Error(RuntimeError):
    """The command failed, as when a file cannot be read or nothing can be measured. The message is its own."""


class UsageError(Error, ValueError):
    """A keyword is no flag of the command, or its value is wrong."""


class RegistrationWarning(UserWarning):
    """The command warned, as it does of every verdict that is not good."""


def run(words: Sequence[str], scratch: Path | None = None) -> tuple[dict[str, Json], list[str]]:
    """Run a command that prints JSON, and return that and its warnings. Its temporary files go into scratch."""
    environment = {**os.environ, "TMPDIR": str(scratch)} if scratch else None
    with subprocess.Popen([str(BINARY), *words], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, encoding="utf-8", errors="replace", env=environment) as process:
        try:
            printed, said = process.communicate()
        except BaseException:
            stop(process)
            raise
    warnings, rest = [], []
    for line in said.splitlines():
        if line.startswith(WARNING_PREFIX):
            warnings.append(line.removeprefix(WARNING_PREFIX))
        else:
            rest.append(line.removeprefix("hsregd: "))
    if process.returncode == 0:
        return json.loads(printed), warnings
    message = "\n".join(rest + [f"warning: {warning}" for warning in warnings])
    if process.returncode < 0:
        message = f"hsregd was ended by signal {-process.returncode}\n{message}".strip()
    raise (UsageError if process.returncode == 2 else Error)(message)


def stop(process: subprocess.Popen[str]) -> None:
    """End an interrupted command. A kill is safe too, since outputs have no name until they are whole."""
    try:
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(timeout=1)
    finally:
        process.kill()
        process.wait()

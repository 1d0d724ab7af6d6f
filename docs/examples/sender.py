#!/usr/bin/env python3
"""Send a pass to hsregd from two files of raw lines: little-endian uint16, band after band (BIL).

    sender.py 127.0.0.1:7470 lab pass1 swir.img 32x113 vnir.img 32x103

Each file is followed by its samples and bands. The token, if any, is in HSREGD_TOKEN.
It needs only msgpack (Debian: python3-msgpack), and follows docs/reference/protocol.md.
"""
import argparse
import contextlib
import os
import socket
import struct
import sys
import threading
import time
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import msgpack

HELLO, LINE, CHECK, END, REFUSAL = 1, 2, 3, 4, 18
TRIES = 30  # in a row, a second apart

Message = dict[str, Any]


@dataclass
class Detector:
    name: str
    path: Path
    samples: int
    bands: int

    def __post_init__(self) -> None:
        self.line_bytes = self.samples * self.bands * 2
        self.lines, rest = divmod(self.path.stat().st_size, self.line_bytes)
        if rest:
            raise ValueError(f"{self.path} is not a whole number of lines of {self.line_bytes} bytes")

    def read(self, number: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(number * self.line_bytes)
            return file.read(self.line_bytes)


def frame(kind: int, message: Message, pixels: bytes = b"") -> bytes:
    body = msgpack.packb(message)
    header = struct.pack(">2sBBIII", b"HS", 1, kind, len(body), len(pixels), zlib.crc32(pixels))
    return header + struct.pack(">I", zlib.crc32(header + body)) + body + pixels


def receive(answers: BinaryIO) -> Message:
    """Return the daemon's next welcome or ack. Raise OSError if another try may help, and exit if not."""
    header = answers.read(20)
    if len(header) < 20:
        raise ConnectionError("the daemon closed the connection")
    magic, version, kind, size, _, _, crc = struct.unpack(">2sBBIIII", header)
    if (magic, version) != (b"HS", 1) or size > 4096:
        sys.exit("the other end does not speak version 1 of hsregd's protocol")
    body = answers.read(size)
    if zlib.crc32(header[:16] + body) != crc:
        raise ConnectionError("a damaged frame")
    message: Message = msgpack.unpackb(body)
    if kind == REFUSAL and message["retry"]:
        raise ConnectionError(message["reason"])
    if kind == REFUSAL:
        sys.exit(f"refused: {message['reason']}")
    if message.get("warning"):
        print(f"warning: {message['warning']}", file=sys.stderr)
    return message


def send_lines(connection: socket.socket, detectors: list[Detector], welcome: Message) -> None:
    """Send what the daemon needs, always of the detector that is further behind on the ground."""
    number = {d.name: min(welcome[d.name]["next"], d.lines) for d in detectors}
    unended = list(detectors)
    with contextlib.suppress(OSError):  # the reader learns why
        for d in detectors:  # lets the daemon see that the lines which it has are these
            for line in range(number[d.name]):
                connection.sendall(frame(CHECK, {"detector": d.name, "number": line, "crc": zlib.crc32(d.read(line))}))
        while unended:
            d = min(unended, key=lambda d: number[d.name] / d.samples)
            if number[d.name] < d.lines:
                connection.sendall(frame(LINE, {"detector": d.name, "number": number[d.name]}, d.read(number[d.name])))
                number[d.name] += 1
            if number[d.name] == d.lines:
                connection.sendall(frame(END, {"detector": d.name, "lines": d.lines}))
                unended.remove(d)


def send_pass(address: tuple[str, int], hello: Message, detectors: list[Detector]) -> Message:
    """Return the last ack, once the pass is durable."""
    failures, durable = 0, 0
    while True:
        try:
            with socket.create_connection(address, timeout=30) as connection, connection.makefile("rb") as answers:
                connection.sendall(frame(HELLO, hello))
                status = receive(answers)
                threading.Thread(target=send_lines, args=(connection, detectors, status), daemon=True).start()
                while not status["done"]:
                    status = receive(answers)
                    if status["lines"] > durable:
                        failures, durable = 0, status["lines"]
                return status
        except OSError as error:
            failures += 1
            if failures == TRIES:
                sys.exit(f"giving up: {error}")
            print(f"{error}; trying again", file=sys.stderr)
            time.sleep(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("address", "instrument", "name", "swir", "swir_shape", "vnir", "vnir_shape"):
        parser.add_argument(name)
    args = parser.parse_args()
    try:
        host, port = args.address.rsplit(":", 1)
        address = host.strip("[]"), int(port)
        detectors = [
            Detector(name, Path(path), *map(int, shape.split("x")))
            for name, path, shape in (("swir", args.swir, args.swir_shape), ("vnir", args.vnir, args.vnir_shape))
        ]
    except (OSError, TypeError, ValueError, ZeroDivisionError) as error:
        parser.error(str(error))
    hello: Message = {"instrument": args.instrument, "pass": args.name, "token": os.environ.get("HSREGD_TOKEN")}
    hello.update({d.name: {"samples": d.samples, "bands": d.bands, "type": "uint16"} for d in detectors})
    status = send_pass(address, hello, detectors)
    for d in detectors:
        if status[d.name]["next"] - status[d.name]["gaps"] < d.lines:
            sys.exit(f"the pass was finished without some {d.name} lines: {status[d.name]}")
    print(f"{status['lines']} lines are durable")


if __name__ == "__main__":
    main()

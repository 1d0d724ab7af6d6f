#!/usr/bin/python3
"""Push an EnMAP-sized feed through the daemon on loopback; print its line rate, peak memory and error.

The feed is 1000 samples of 91 + 133 uint16 bands, SWIR 20 lines behind VNIR: a large scene with its bands
interpolated and fresh noise in each. The instrument itself delivers about 230 lines a second.
"""
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cases
import command
import envi
import scenes
from measure import endpoint_error
from scenes import Bands

LINES: int = 1100
SAMPLES: int = 1000
REAL_TIME: float = 230  # lines a second
WINDOW: tuple[int, int] = (LINES + 20 + 2 * cases.MARGIN, SAMPLES + 2 * cases.MARGIN)


def suits(scene: Bands) -> bool:
    return scene.cube.shape[0] >= WINDOW[0] and scene.cube.shape[1] >= WINDOW[1]


def build(folder: Path, scene: Bands) -> None:
    rng = np.random.default_rng(1)
    case = cases.make(scene, "far", rng, WINDOW)
    folder.mkdir(parents=True, exist_ok=True)
    for name, (cube, known), wanted in (("swir", case.swir, np.linspace(1010, 2450, 133)),
                                        ("vnir", case.vnir, np.linspace(420, 1000, 91))):
        mix = np.stack([np.interp(wanted, known, row) for row in np.eye(len(known))])
        out = np.empty((LINES, SAMPLES, len(wanted)), "u2")
        for y, line in enumerate(cube):
            out[y] = np.clip(500 + line @ mix + 8 * rng.standard_normal(out.shape[1:], np.float32), 0, 16383)
        envi.write(folder / f"{name}.hdr", out, wanted, dtype="u2")
    envi.write(folder / "truth.hdr", case.truth)


def peak_mib(pid: int) -> float:
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) / 1024


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("cache", type=Path, help="where the feed (0.5 GB) is built once and kept")
    parser.add_argument("--hsregd", required=True)
    scenes.add_option(parser)
    parser.add_argument("--passes", type=int, default=2)
    parser.add_argument("--rate", type=float, default=0, help="fail below this many lines a second")
    parser.add_argument("--mib", type=float, default=np.inf, help="fail above this peak resident memory")
    parser.add_argument("--px", type=float, default=np.inf, help="fail above this mean error")
    args = parser.parse_args()
    if not (args.cache / "truth.hdr").exists():
        scene = next(filter(suits, scenes.load(args.scenes).values()), None)
        if scene is None:
            parser.error(f"it takes a scene of at least {WINDOW[0]} lines and {WINDOW[1]} samples")
        build(args.cache, scene)

    with tempfile.TemporaryDirectory() as state, command.daemon(args.hsregd, Path(state)) as daemon:
        start = time.perf_counter()
        for number in range(args.passes):
            daemon.replay(args.cache, "enmap", f"p{number}")
        rate = args.passes * LINES / (time.perf_counter() - start)
        mib, field = peak_mib(daemon.pid), Path(state, "field.hdr")
        daemon.export(field, "enmap", f"p{args.passes - 1}")
        px = endpoint_error(envi.read(field), envi.read(args.cache / "truth.hdr"))
    print(f"{rate:.0f} lines/s ({rate / REAL_TIME:.1f} x real time), peak {mib:.0f} MiB, mean error {px:.3f} px")
    sys.exit(int(not (rate >= args.rate and mib <= args.mib and px <= args.px)))


if __name__ == "__main__":
    main()

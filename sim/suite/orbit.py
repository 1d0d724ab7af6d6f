#!/usr/bin/python3
"""Fly one instrument for many passes through one daemon: does what it learns make poor passes as good as clear ones?

The instrument has a curved slit, warms and cools over some 30 passes, and is knocked 0.7 px aside half way. Unless
`--plain` is given, its SWIR slit is also read by two modules a line apart. Its jitter is small, so that a perfect
calibration would leave about 0.04 px. Each pass is also sent as a new instrument's first, which has nothing to start
from.
"""
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

import command
import effects
import hard
import measure
import scenes
from cases import Case
from envi import Array
from hard import Effect, Setup, Shift, blobs, paint
from measure import Outcome, geomean, mean
from scenes import Bands

KINDS: list[str] = ["clear", "dim", "cloud", "overcast", "coast", "night"]
LINES: int = 512
SAMPLES: int = 268


class Row(NamedTuple):
    """One pass's figures."""
    kind: str
    outcome: Outcome
    alone: float  # the error as a new instrument's first pass


def overcast(s: Setup) -> None:
    """Cloud of two heights covers nine tenths of the ground. Only the gaps are scored, if any are left."""
    gaps = s.scored.copy()
    for share, lines in ((0.7, 3), (0.7, 7)):
        depth = blobs(s, 20, share)
        cover, tops = np.clip(2 * depth, 0, 1), 1 + 0.15 * blobs(s, 3, 0.5)[..., None]
        s.vnir = paint(s.vnir, cover, 5 * np.quantile(s.vnir, 0.1, (0, 1)) * tops)
        s.swir = paint(s.swir, np.roll(cover, lines, 0), 3 * np.quantile(s.swir, 0.1, (0, 1)) * np.roll(tops, lines, 0))
        gaps &= (depth < 0) & (np.roll(depth, lines, 0) < 0)
    if gaps[20:-20, 20:-20].any():
        s.scored = gaps


COVERS: dict[str, Effect] = {"cloud": hard.cloud, "coast": hard.coast, "overcast": overcast}


def suits(scene: Bands) -> bool:
    return scene.cube.shape[0] > LINES and scene.cube.shape[1] > SAMPLES


def make(scene: Bands, kind: str, slit: Array, plain: bool, rng: Generator) -> Case:
    """Make a pass. `slit` holds the coefficients of (dx, dy) as a polynomial across track."""
    def field(y: Array, x: Array) -> Shift:
        across = 2 * x / x.max() - 1
        d = np.array([np.polyval(coefficients[::-1], across) for coefficients in slit.T])
        d[1] += (across > 0) * (not plain)
        jitter = ndimage.gaussian_filter1d(rng.standard_normal((2, len(y), 1)), 8, 1)
        dx, dy = d + 0.03 * jitter / jitter.std()
        return dx, dy

    def setup(s: Setup) -> None:
        if kind in COVERS:
            COVERS[kind](s)
        s.base, s.extras = "", [field]

    def lit(bands: Bands) -> Bands:
        if kind == "dim":
            return Bands(effects.dim(bands.cube, rng), bands.waves)
        if kind == "night":
            return Bands(20 + rng.standard_normal(bands.cube.shape), bands.waves)
        return bands

    top, left = (rng.integers(0, n - m) for n, m in zip(scene.cube.shape, (LINES, SAMPLES)))
    case = hard.make(Bands(scene.cube[top:top + LINES, left:left + SAMPLES], scene.waves), setup, rng)
    case.swir, case.vnir = lit(case.swir), lit(case.vnir)
    return case


def fly(binary: str, scene: Bands, seed: int, passes: int, plain: bool = False) -> Iterator[Row]:
    rng = np.random.default_rng(seed)
    built, phase = rng.uniform(-1, 1, (3, 2)) * np.array([[3], [0.8], [0.5]]), rng.uniform(0, 7, 2)
    order = ["clear"] * 2 + [str(kind) for _ in range(passes) for kind in rng.permutation(KINDS)]
    knock = passes // 2
    order[knock:knock + 2] = ["clear"] * 2  # nothing else could show the knock
    with tempfile.TemporaryDirectory() as scratch, command.daemon(binary, Path(scratch, "state")) as daemon:
        folder, field = Path(scratch, "pass"), Path(scratch, "field.hdr")
        for number, kind in enumerate(order[:passes]):
            slit = built.copy()
            slit[0] += 0.12 * np.sin(number / 5 + phase) + 0.7 * (number >= knock)
            make(scene, kind, slit, plain, rng).write(folder, nodata=None)
            flown, alone = (measure.outcome(daemon.register(folder, field, instrument, f"p{number}"), field, folder)
                            for instrument in ("flight", f"new{number}"))
            yield Row(kind, flown, alone.error)


def by_kind(rows: list[Row]) -> dict[str, tuple[float, float, float]]:
    """Return each kind's error, its share within the bound, and its error as a first pass."""
    parts = {kind: [row for row in rows if row.kind == kind] for kind in KINDS}
    return {kind: (geomean(row.outcome.error for row in part), mean(row.outcome.within for row in part),
                   geomean(row.alone for row in part)) for kind, part in parts.items() if part}


def summary(rows: list[Row]) -> str:
    errors = ", ".join(f"{kind} {error:.3f}" for kind, (error, _, _) in by_kind(rows).items())
    outcomes = [row.outcome for row in rows]
    return (f"{len(rows)} passes: {errors} px; {mean(o.within for o in outcomes):.0%} within the bound, "
            f"{sum(o.misleading for o in outcomes)} misleading, {sum(o.false_alarm for o in outcomes)} false alarms")


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("--hsregd", required=True)
    scenes.add_option(parser)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--passes", type=int, default=72)
    parser.add_argument("--plain", action="store_true", help="leave out the two modules")
    parser.add_argument("--kind", type=float, default=np.inf, help="fail if any kind's mean is above this")
    parser.add_argument("--misleading", type=int, default=10**6, help="fail if more passes are misleading")
    parser.add_argument("--alarms", type=int, default=10**6, help="fail if more passes under 0.15 px are not good")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    scene = next(filter(suits, scenes.load(args.scenes).values()), None)
    if scene is None or args.passes < 1:
        parser.error(f"it takes a scene of over {LINES} lines and {SAMPLES} samples, and at least one pass")

    print("pass\tkind\tverdict\tpx\twithin\tfirst_pass_px\tnote")
    rows: list[Row] = []
    for number, row in enumerate(fly(args.hsregd, scene, args.seed, args.passes, args.plain)):
        rows.append(row)
        print(number, row.kind, row.outcome.verdict, f"{row.outcome.error:.3f}", f"{row.outcome.within:.2f}",
              f"{row.alone:.3f}", "misleading" * row.outcome.misleading, sep="\t", flush=True)
    print("kind\tpx\twithin\tfirst_pass_px")
    for kind, (error, within, alone) in by_kind(rows).items():
        print(kind, f"{error:.3f}", f"{within:.2f}", f"{alone:.3f}", sep="\t")
    print(summary(rows))
    sys.exit(int(max(error for error, _, _ in by_kind(rows).values()) > args.kind
                 or sum(row.outcome.misleading for row in rows) > args.misleading
                 or sum(row.outcome.false_alarm for row in rows) > args.alarms))


if __name__ == "__main__":
    main()

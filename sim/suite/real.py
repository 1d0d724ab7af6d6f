#!/usr/bin/python3
"""Judge `hsregd register`, with no flags, on real pairs that have control points.

A pair is a folder with fixed.*, moving.* and points.csv. It is *right* if the mean miss at the points is within its
tolerance: the file `tolerance`, or else 1 px more than the points' own scatter about a homography. It is *misleading*
if it exits 0, is not right, and most points miss by more than twice the tolerance plus the stated 95% bound.
"""
import math
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from osgeo import gdal
from scipy import ndimage

import command
import envi
from command import Words
from envi import Array
from measure import BOUND, positions

RESULTS: tuple[str, ...] = ("right", "off", "refused", "misleading", "crashed")


class Row(NamedTuple):
    """One pair's figures, in moving pixels."""
    pair: str
    result: str  # one of RESULTS
    miss: float
    tolerance: float


def images(pair: Path) -> tuple[Path, Path]:
    """Return a pair's fixed and moving image: of ENVI's two files the data, which both GDAL and hsregd open."""
    found = [[path for path in sorted(pair.glob(f"{name}.*")) if path.suffix != ".hdr"] for name in ("fixed", "moving")]
    if not all(found):
        sys.exit(f"{pair} needs a file fixed.* and a file moving.*")
    return found[0][0], found[1][0]


def tolerance(pair: Path, points: Array) -> float:
    if (pair / "tolerance").exists():
        return float((pair / "tolerance").read_text())
    homography = cv2.findHomography(points[:, :2], points[:, 2:], 0)[0]
    fitted = cv2.perspectiveTransform(points[None, :, :2].copy(), homography)[0]
    return 1 + float(np.hypot(*(fitted - points[:, 2:]).T).mean())


def judge(binary: str, pair: Path, flags: Words = ()) -> Row:
    points = np.loadtxt(pair / "points.csv", delimiter=",", skiprows=1, ndmin=2)
    limit, (fixed, moving) = tolerance(pair, points), images(pair)
    with tempfile.TemporaryDirectory() as scratch:
        field = Path(scratch, "field.hdr")
        done = command.attempt(binary, "register", fixed, moving, "--field", field, *flags)
        if done.returncode:
            return Row(pair.name, "refused" if done.returncode == 1 else "crashed", math.nan, limit)
        planes = np.dstack([positions(field, gdal.Open(str(moving)).RasterXSize), envi.read(field)[..., 2]])
    x, y, stated = (ndimage.map_coordinates(plane, points[:, 1::-1].T, order=1, mode="nearest")
                    for plane in planes.transpose(2, 0, 1))
    miss = np.hypot(x - points[:, 2], y - points[:, 3])
    result = "off"
    if miss.mean() <= limit:
        result = "right"
    elif np.mean(miss > 2 * limit + BOUND * stated) > 0.5:
        result = "misleading"
    return Row(pair.name, result, float(miss.mean()), limit)


def summary(rows: list[Row]) -> str:
    results = [row.result for row in rows]
    return f"{len(rows)} pairs: " + ", ".join(f"{results.count(result)} {result}" for result in RESULTS)


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("pairs", type=Path, nargs="+")
    parser.add_argument("--hsregd", required=True)
    command.add_flags_option(parser)
    parser.add_argument("--share", type=float, default=0, help="fail if a smaller share of the pairs is right")
    args = parser.parse_args()
    rows: list[Row] = []
    for pair in (pair for pair in args.pairs if (pair / "points.csv").exists()):
        row = judge(args.hsregd, pair, args.flags)
        rows.append(row)
        print(f"{row.pair}\t{row.result}\t{row.miss:.2f} px\ttolerance {row.tolerance:.2f}", flush=True)
    print(summary(rows))
    results = [row.result for row in rows]
    too_few = results.count("right") < max(args.share * len(rows), 1)
    sys.exit(int(too_few or "misleading" in results or "crashed" in results))


if __name__ == "__main__":
    main()

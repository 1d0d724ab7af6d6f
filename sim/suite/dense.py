#!/usr/bin/python3
"""Judge `hsregd register`, with no flags, on real pairs whose displacement is known at every pixel.

They have real parallax, occlusion, cloud and noise. OpenCV's DIS runs beside hsregd. A pair is a folder with fixed.*,
moving.* and truth.hdr. The truth is rounded, to as much as a pixel, so a pixel counts as *silently wrong* only if it
misses by 1 px more than its stated 95% bound, and is not flagged in the quality raster as unknown, mismatched or
clouded. Names that end in -rgb or -small look alike in both images, which is what DIS is made for.
"""
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from osgeo import gdal

import command
import envi
from command import REFUSED
from envi import Array
from measure import BOUND, REFUSED_PX, endpoint_error, geomean, grid, mean, positions
from real import images

NOT_VOUCHED_FOR: int = 16 | 32 | 64


class Row(NamedTuple):
    """One pair's figures."""
    pair: str
    verdict: str
    error: float  # of no field at all, if the pair is refused
    dis_error: float
    silently_wrong: float  # a share of the pixels

    @property
    def alike(self) -> bool:
        return self.pair.endswith(("-rgb", "-small"))


def grey(path: Path) -> Array:
    """Return the mean of an image's bands, stretched from 0 to 255."""
    image = gdal.Open(str(path)).ReadAsArray().astype(float)
    image = image.mean(0) if image.ndim == 3 else image
    low, high = np.percentile(image, (0.5, 99.5))
    return 255 * np.clip((image - low) / (high - low), 0, 1)


def dis(fixed: Array, moving: Array) -> Array:
    """Return OpenCV's dense inverse search between two images of 0 to 255, carried on to full resolution."""
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flow.setFinestScale(0)
    flow.setPatchSize(8)
    flow.setVariationalRefinementAlpha(20)
    return flow.calc(fixed.astype("u1"), moving.astype("u1"), None)


def judge(binary: str, pair: Path) -> Row:
    truth, (fixed, moving) = envi.read(pair / "truth.hdr"), images(pair)
    dis_error = endpoint_error(dis(grey(fixed), grey(moving)), truth)
    with tempfile.TemporaryDirectory() as scratch:
        field, quality = Path(scratch, "field.hdr"), Path(scratch, "quality.hdr")
        verdict = command.register(binary, fixed, moving, field, ["--quality", quality])
        if verdict == REFUSED:
            return Row(pair.name, verdict, max(endpoint_error(np.zeros(truth.shape), truth), REFUSED_PX), dis_error, 0)
        found = positions(field, grey(moving).shape[1]) - grid(truth)
        flags, stated = envi.read(quality).transpose(2, 0, 1)
    scored, error = np.isfinite(truth).all(2), np.linalg.norm(found - truth, axis=2)
    silent = (error > 1 + BOUND * stated) & (flags.astype(int) & NOT_VOUCHED_FOR == 0)
    return Row(pair.name, verdict, float(error[scored].mean()), dis_error, float(silent[scored].mean()))


def ratio(rows: list[Row], alike: bool) -> float:
    return geomean(row.error / row.dis_error for row in rows if row.alike == alike)


def summary(rows: list[Row]) -> str:
    silent = [row.silently_wrong for row in rows]
    return (f"{len(rows)} pairs: {ratio(rows, True):.2f} times DIS's error where they look alike, "
            f"{ratio(rows, False):.2f} elsewhere; silently wrong: {mean(silent):.1%} on average, "
            f"{max(silent):.1%} at worst")


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("pairs", type=Path, nargs="+")
    parser.add_argument("--hsregd", required=True)
    parser.add_argument("--ratio", type=float, default=np.inf,
                        help="fail above this many times DIS's error, on pairs that look alike")
    parser.add_argument("--silent", type=float, default=1, help="fail if a larger share of any pair is silently wrong")
    args = parser.parse_args()
    pairs = [pair for pair in args.pairs if (pair / "truth.hdr").exists()]
    if not pairs:
        parser.error("no folder has a truth.hdr")
    print("pair\tverdict\tpx\tdis_px\tsilently_wrong")
    rows: list[Row] = []
    for pair in pairs:
        row = judge(args.hsregd, pair)
        rows.append(row)
        print(f"{row.pair}\t{row.verdict}\t{row.error:.3f}\t{row.dis_error:.3f}\t{row.silently_wrong:.3f}", flush=True)
    print(summary(rows))
    sys.exit(int(ratio(rows, True) > args.ratio or max(row.silently_wrong for row in rows) > args.silent))


if __name__ == "__main__":
    main()

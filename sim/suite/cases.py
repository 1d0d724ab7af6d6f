#!/usr/bin/python3
"""Cut real scenes into VNIR/SWIR pairs whose displacement is known and smooth.

Each case is a folder: swir (fixed), vnir (moving) and truth, all ENVI. Only the SWIR cube is resampled, so the
truth is exact up to the alignment of the scene's own bands. It is NaN where a pixel is not scored.
"""
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import ndimage

import command
import envi
import scenes
from envi import Array, Mask
from scenes import SWIR_ABOVE_NM, VNIR_BELOW_NM, Bands

NODATA: int = -9999
MARGIN: int = 6  # scene pixels kept free around the window, for the warp to draw on
BORDER: int = 3  # pixels at the edge of either image that are not scored
KINDS: dict[str, str] = {
    "optics": "Boresight, magnification, slit curvature. The rest add to it",
    "jitter": "Wobble from line to line",
    "relief": "A smooth field of 0.6 px RMS",
    "far": "Relief, and up to 20 lines of lag",
    "gap": "Relief, with no bands from 700 to 1900 nm",
    "noisy": "Relief, at 10 dB",
    "holes": "Relief, striping, dead columns, lost lines, a masked cloud",
    "strip": "Jitter, 32 samples wide",
    "ratio": "Relief, with VNIR four times finer",
    "rugged": "A smooth field of 4 px RMS",
}


@dataclass
class Case:
    """A pair and its truth."""
    swir: Bands
    vnir: Bands
    truth: Array
    scales: tuple[float, float] | None = None  # moving pixels in a fixed one, across and along, if not as the widths
    ideal: Bands | None = None  # the VNIR bands as the SWIR detector would have seen them: the right merged cube

    def write(self, folder: Path, nodata: int | None = NODATA) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, bands in (("swir", self.swir), ("vnir", self.vnir), ("ideal", self.ideal)):
            if bands:
                envi.write(folder / f"{name}.hdr", bands.cube, bands.waves, nodata)
        envi.write(folder / "truth.hdr", self.truth)
        if self.scales:
            with open(folder / "truth.hdr", "a") as header:
                for axis, scale in zip("xy", self.scales):
                    header.write(f"hsregd scale {axis} = {{{scale:.9g}}}\n")


def generator(seed: int, name: str) -> Generator:
    """Return a case's own random numbers, which do not depend on what other cases are made."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def sample(cube: Array, at: Sequence[Array]) -> Array:
    """Interpolate each band at (lines, samples), with a spline of higher order than hsregd's."""
    bands = [ndimage.map_coordinates(band, at, order=5, mode="mirror") for band in cube.transpose(2, 0, 1)]
    return np.stack(bands, -1)


def inside(position: Array, extent: int) -> Mask:
    return (position >= BORDER) & (position <= extent - 1 - BORDER)


def displacement(kind: str, shape: tuple[int, int], rng: Generator) -> Array:
    """Return the planes dx and dy: boresight, magnification and slit curvature, plus jitter or terrain relief."""
    y, x = np.indices(shape, float)
    across = 2 * x / (shape[1] - 1) - 1
    d = np.stack([rng.uniform(-1.5, 1.5) + rng.uniform(-0.8, 0.8) * across + rng.uniform(-0.5, 0.5) * across**2
                  for _ in range(2)])
    if kind in ("jitter", "strip"):
        for axis in d:
            for period in (rng.uniform(16, 28), rng.uniform(40, 90)):
                axis += rng.uniform(0.2, 0.45) * np.sin(2 * np.pi * y / period + rng.uniform(0, 7))
    elif kind != "optics":
        width, rms = (30, 4.0) if kind == "rugged" else (12, 0.6)
        pad = 4 * width
        for axis in d:
            noise = rng.standard_normal((shape[0] + 2 * pad, shape[1] + 2 * pad))
            bumps = ndimage.gaussian_filter(noise, width)[pad:-pad, pad:-pad]
            axis += rms * (bumps - bumps.mean()) / bumps.std()
    return d


def damage(cube: Array, rng: Generator) -> None:
    """Add column striping, dead columns, lost lines and a masked cloud."""
    lines, samples, bands = cube.shape
    cube *= 1 + 0.02 * rng.standard_normal((1, samples, bands))
    cube[:, rng.choice(samples, max(1, samples // 50), replace=False)] = NODATA
    cube[rng.choice(lines, max(1, lines // 50), replace=False)] = NODATA
    y, x = np.indices((lines, samples))
    cube[np.hypot(y - rng.uniform(0, lines), x - rng.uniform(0, samples)) < 0.12 * samples] = NODATA


def detectors(waves: Array, kind: str) -> tuple[Mask, Mask]:
    """Return which bands are VNIR's, and which are SWIR's."""
    return (waves < 700, waves > 1900) if kind == "gap" else (waves < VNIR_BELOW_NM, waves > SWIR_ABOVE_NM)


def suits(scene: Bands, kind: str) -> bool:
    if kind in ("strip", "ratio", "rugged"):
        return scene.cube.shape[0] >= 1000 and scene.cube.shape[1] >= 256
    return all(bands.any() for bands in detectors(scene.waves, kind))


def make(scene: Bands, kind: str, rng: Generator, window: tuple[int, int] = (524, 524)) -> Case:
    visible, infrared = detectors(scene.waves, kind)
    ground = scene.cube.astype(float)
    vnir, swir = ground[..., visible], ground[..., infrared]
    ratio = 4 if kind == "ratio" else 1
    if kind == "strip":
        first = rng.integers(ground.shape[1] - 44)
        vnir, swir = vnir[:, first:first + 44], swir[:, first:first + 44]
    elif ratio == 1:
        vnir, swir = vnir[:window[0], :window[1]], swir[:window[0], :window[1]]
    lag = min(20, len(swir) // 8) if kind == "far" else 0
    lines, samples = swir.shape[0] // ratio - 2 * MARGIN - lag, swir.shape[1] // ratio - 2 * MARGIN
    d = displacement(kind, (lines, samples), rng)

    y, x = np.indices((lines, samples), float)
    if ratio > 1:  # a coarse detector sees the scene through its larger pixel
        swir = ndimage.gaussian_filter(swir, (0.42 * ratio, 0.42 * ratio, 0))
    fixed = sample(swir, [(MARGIN + lag + y + d[1] + 0.5) * ratio - 0.5, (MARGIN + x + d[0] + 0.5) * ratio - 0.5])
    corner = MARGIN * ratio
    moving = vnir[corner:corner + lines * ratio, corner:corner + samples * ratio].copy()
    d[1] += lag

    for cube in (fixed, moving):
        snr = 10 if kind == "noisy" else 35  # dB, against each band's own contrast
        cube += rng.standard_normal(cube.shape) * cube.std((0, 1)) * 10 ** (-snr / 20)
        if kind == "holes":
            damage(cube, rng)
    scored = fixed[..., 0] != NODATA
    scored &= inside(y, lines) & inside(x, samples) & inside(y + d[1], lines) & inside(x + d[0], samples)
    scored &= ndimage.map_coordinates(moving[..., 0], [(y + d[1]) * ratio, (x + d[0]) * ratio], order=0) != NODATA
    d[:, ~scored] = np.nan
    return Case(Bands(fixed, scene.waves[infrared]), Bands(moving, scene.waves[visible]), d.transpose(1, 2, 0))


def every(ground: dict[str, Bands], seed: int) -> Iterator[tuple[str, Case]]:
    """Yield each kind of case that each scene suits, named SCENE-KIND."""
    for name, scene in ground.items():
        for kind in KINDS:
            if suits(scene, kind):
                yield f"{name}-{kind}", make(scene, kind, generator(seed, f"{name}-{kind}"))


def main(about: str | None, make: Callable[[dict[str, Bands], int], Iterator[tuple[str, Case]]]) -> None:
    """Write the cases that make yields into the folder that the command line names."""
    parser = command.parser(about)
    parser.add_argument("out", type=Path)
    scenes.add_option(parser)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    for name, case in make(scenes.load(args.scenes), args.seed):
        case.write(args.out / name)


if __name__ == "__main__":
    main(__doc__, every)

"""The scenes that cases are cut from: ENVI cubes whose bands are already aligned."""
import argparse
import math
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import envi
from envi import Array

VNIR_BELOW_NM: float = 950
SWIR_ABOVE_NM: float = 1000
MIN_SIDE: int = 64
MAX_VALUES: int = 64 << 20  # half a gigabyte in float64, of which a case needs a few copies


class Bands(NamedTuple):
    """A cube, with the wavelength of each band in nanometres."""
    cube: Array
    waves: Array


def middle(cube: Array) -> Array:
    """Return the middle of a cube that is too large to hold, as nearly square as its shape allows."""
    pixels = MAX_VALUES // cube.shape[2]
    samples = min(cube.shape[1], max(math.isqrt(pixels), pixels // cube.shape[0]))
    lines = min(cube.shape[0], pixels // samples)
    top, left = (cube.shape[0] - lines) // 2, (cube.shape[1] - samples) // 2
    return np.array(cube[top:top + lines, left:left + samples])


def read(header: Path) -> Bands:
    """Return a scene without its bad and empty bands, or raise ValueError if cases cannot be cut from it."""
    keys = envi.entries(header)
    cube, waves = middle(envi.mapped(header)), envi.numbers(keys["wavelength"])
    if len(waves) != cube.shape[2]:
        raise ValueError(f"it has {cube.shape[2]} bands and {len(waves)} wavelengths")
    if waves.max() < 100:  # micrometres, whatever the header calls them
        waves = waves * 1000
    missing = ~np.isfinite(cube) | (cube == float(keys.get("data ignore value", "nan")))
    good = ~missing.all((0, 1))
    if "bbl" in keys:
        good &= envi.numbers(keys["bbl"]) > 0
    if not good.all():
        cube, waves, missing = cube[..., good], waves[good], missing[..., good]

    if missing.any():
        raise ValueError("some pixels have no data; cut out a whole part, as with gdal_translate -of ENVI -srcwin")
    if min(cube.shape[:2]) < MIN_SIDE:
        raise ValueError(f"it needs at least {MIN_SIDE} lines and samples")
    if not ((waves < VNIR_BELOW_NM).any() and (waves > SWIR_ABOVE_NM).any()):
        raise ValueError(f"it needs bands below {VNIR_BELOW_NM} nm and above {SWIR_ABOVE_NM} nm")
    return Bands(cube, waves)


def load(path: Path) -> dict[str, Bands]:
    """Return by name the scenes in a folder, or the one scene of a header. Exit if one is of no use."""
    scenes: dict[str, Bands] = {}
    for header in sorted(path.glob("*.hdr")) if path.is_dir() else [path]:
        try:
            if header.suffix.lower() != ".hdr":
                raise ValueError("give a folder or an ENVI header; gdal_translate -of ENVI converts other formats")
            scenes[header.stem] = read(header)
        except KeyError as key:
            sys.exit(f"{header}: {key} is missing from the header, or is not supported")
        except (OSError, ValueError) as error:
            sys.exit(f"{header}: {error}")
    if not scenes:
        sys.exit(f"{path} holds no ENVI header")
    return scenes


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenes", type=Path, required=True, help="a folder of ENVI cubes, or the header of one")

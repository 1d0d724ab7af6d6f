"""Arrays go to the command and come back as ENVI files, which are plain arrays with a header."""
from __future__ import annotations

from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._command import Json, run

# ENVI's codes for NumPy's types.
TYPES: dict[str, int] = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
# The order in which an array has its lines, samples and bands.
AXES: dict[str, str] = {"bip": "lsb", "bil": "lbs", "bsq": "bls"}

Array = NDArray[np.generic]


def has_masked(values: Array) -> bool:
    return bool(np.any(getattr(values, "mask", False)))


def stored_type(values: Array) -> np.dtype[np.generic]:
    """Return a little-endian type of ENVI's that holds all the values, and NaN if some are masked."""
    if values.dtype.kind not in "biuf":
        raise TypeError(f"a cube must be a path or an array of real numbers, not of {values.dtype}")
    least = np.float32 if has_masked(values) or values.dtype.kind == "f" else np.uint8
    return np.promote_types(values.dtype, least).newbyteorder("<")


def write(header: Path, array: ArrayLike, interleave: str, wavelengths: ArrayLike | None = None,
          nodata: float | None = None) -> None:
    """Write an array of two or three axes. It is copied a line at a time, so it may be larger than memory."""
    if interleave not in AXES:
        raise ValueError(f"interleave is one of {', '.join(AXES)}, not {interleave!r}")
    values = np.asanyarray(array)
    dtype = stored_type(values)
    if values.ndim not in (2, 3) or values.size == 0:
        raise ValueError(f"a cube needs two or three axes and some values, but its shape is {values.shape}")
    if dtype.str[1:] not in TYPES:
        raise TypeError(f"values of {values.dtype} are not supported")
    if values.ndim == 2:
        values = values[:, None, :]
    else:
        values = values.transpose([AXES[interleave].index(axis) for axis in "lbs"])
    lines, bands, samples = values.shape

    rows = ["ENVI", f"samples = {samples}", f"lines = {lines}", f"bands = {bands}", "header offset = 0",
            f"data type = {TYPES[dtype.str[1:]]}", "interleave = bil", "byte order = 0"]
    if nodata is not None:
        rows.append(f"data ignore value = {nodata if isinstance(nodata, int) else float(nodata)!r}")
    if wavelengths is not None:
        centres = np.ravel(np.asarray(wavelengths, float))
        if len(centres) != bands:
            raise ValueError(f"{len(centres)} wavelengths were given for {bands} bands: "
                             f"with interleave={interleave!r}, the array has {lines} lines of {samples} samples")
        rows.append("wavelength = {" + ", ".join(map(repr, centres.tolist())) + "}")
    header.write_text("\n".join(rows) + "\n")
    with open(header.with_suffix(".img"), "wb") as file:
        for line in values:
            stored = line.astype(dtype)
            file.write((stored.filled(np.nan) if has_masked(stored) else np.asarray(stored)).tobytes())


def describe(path: str) -> dict[str, Json]:
    return run(["info", "--json", "--", path])[0]


def mapped(info: dict[str, Json]) -> Array | None:
    """Map one of hsregd's own outputs as [line, sample, band], or return None if it is not ENVI."""
    if info["format"] != "ENVI":
        return None
    data = next(name for name in cast(list[str], info["files"]) if not name.lower().endswith(".hdr"))
    shape = tuple(cast(int, info[axis]) for axis in ("lines", "bands", "samples"))
    return np.memmap(data, np.dtype(str(info["type"])).newbyteorder("<"), "r", shape=shape).transpose(0, 2, 1)

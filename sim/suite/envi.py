"""Just enough ENVI for the suite. It shares no code with hsregd, so that it can check what hsregd writes."""
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# A cube is indexed [line, sample, band], a plane [line, sample], and a field [line, sample, (dx, dy, ...)].
Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

TYPES: dict[int, str] = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4"}
AXES: dict[str, str] = {"bsq": "bls", "bil": "lbs", "bip": "lsb"}
DATA_SUFFIXES: tuple[str, ...] = (".img", ".dat", ".raw", ".bil", ".bsq", ".bip", "")


def entries(header: Path) -> dict[str, str]:
    """Return a header's values by their keys in lower case, without the braces of lists."""
    text = header.read_text(encoding="utf-8-sig", errors="replace")
    pairs = re.findall(r"^\s*([^=\n;]+?)\s*=\s*(\{.*?\}|[^\n]*)", text, re.S | re.M)
    return {key.lower(): value.strip("{} \t\r\n") for key, value in pairs}


def numbers(value: str) -> Array:
    return np.array(value.replace(",", " ").split(), float)


def mapped(header: Path) -> Array:
    """Return a cube that stays on disk, in the file's own type."""
    keys = entries(header)
    size = {"l": int(keys["lines"]), "s": int(keys["samples"]), "b": int(keys["bands"])}
    axes = AXES[keys["interleave"].lower()]
    dtype = "<>"[int(keys.get("byte order", 0))] + TYPES[int(keys["data type"])]
    data = [path for path in map(header.with_suffix, DATA_SUFFIXES) if path.is_file()]
    if not data:
        raise FileNotFoundError(f"there is no data file beside {header.name}")
    stored = np.memmap(data[0], dtype, "r", int(keys.get("header offset", 0)), tuple(size[axis] for axis in axes))
    return stored.transpose([axes.index(axis) for axis in "lsb"])


def read(header: Path) -> Array:
    return np.array(mapped(header))


def write(header: Path, cube: Array, waves: Array | None = None, nodata: int | None = None, dtype: str = "f4") -> None:
    """Write a cube as little-endian BIL, NAME.hdr beside NAME.img."""
    code = {name: number for number, name in TYPES.items()}[dtype]
    rows = ["ENVI", f"samples = {cube.shape[1]}", f"lines = {cube.shape[0]}", f"bands = {cube.shape[2]}",
            "header offset = 0", "file type = ENVI Standard", f"data type = {code}",
            "interleave = bil", "byte order = 0"]
    if nodata is not None:
        rows.append(f"data ignore value = {nodata}")
    if waves is not None:
        rows += ["wavelength units = Nanometers", "wavelength = {" + ", ".join(f"{w:.1f}" for w in waves) + "}"]
    header.write_text("\n".join(rows) + "\n")
    np.ascontiguousarray(cube.transpose(0, 2, 1), "<" + dtype).tofile(header.with_suffix(".img"))

#!/usr/bin/env python3
"""Print the share of a field's errors that lie within its stated 95% bound.

    coverage.py HSREGD FOLDER...

Each folder has swir.hdr, vnir.hdr and truth.hdr, as `hsregd simulate` writes them. Needs NumPy.
"""
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

BOUND = 2.448  # standard errors


def read(header: Path) -> NDArray[np.float32]:
    """Return a float32 field as [band, line, sample]."""
    keys: dict[str, str] = dict(re.findall(r"^([a-z ]+) = (\w+)$", header.read_text(), re.M))
    order: tuple[str, ...] = {"bsq": ("bands", "lines", "samples"), "bil": ("lines", "bands", "samples")}[keys["interleave"]]
    values = np.fromfile(header.with_suffix(".img"), "<f4").reshape([int(keys[axis]) for axis in order])
    return np.moveaxis(values, order.index("bands"), 0)


def share(hsregd: str, folder: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        header = Path(scratch, "field.hdr")
        subprocess.run([hsregd, "register", folder / "swir.hdr", folder / "vnir.hdr", "--field", header],
                       check=True, stdout=subprocess.DEVNULL)
        field = read(header)
    miss = np.hypot(*(field[:2] - read(folder / "truth.hdr")[:2]))
    return float(np.mean((miss <= BOUND * field[2])[np.isfinite(miss)]))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    shares: list[float] = [share(sys.argv[1], Path(folder)) for folder in sys.argv[2:]]
    print(f"mean {np.mean(shares):.1%}, median {np.median(shares):.1%}, least {min(shares):.1%}")

"""Turns a call into a command line. It knows only the flags of the outputs that it reads back."""
from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Optional, Union, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _envi
from ._command import RegistrationWarning, UsageError, run
from ._result import Result

Source = Union[str, "os.PathLike[str]", ArrayLike]
Item = Union[None, bool, float, str, "os.PathLike[str]", _envi.Array]
Flag = Union[Item, Sequence[Item]]


def is_path(value: Source | Flag) -> bool:
    return isinstance(value, (str, os.PathLike))


def is_image(value: Flag) -> bool:
    return np.ndim(cast(ArrayLike, value)) >= 2


def items(value: Flag) -> list[Item]:
    """Return the entries of a flag's value: those of a list, or else the value itself."""
    several = isinstance(value, (list, tuple)) or isinstance(value, np.ndarray) and value.ndim == 1
    return list(cast(Sequence[Item], value)) if several else [cast(Item, value)]


class CommandLine:
    """Spells Python's values as the command takes them. Arrays become files in a scratch folder."""

    def __init__(self, scratch: Path, interleave: str) -> None:
        self.scratch = scratch
        self.interleave = interleave

    def source(self, name: str, value: Source, wavelengths: ArrayLike | None, nodata: float | None) -> str:
        if not is_path(value):
            _envi.write(self.scratch / f"{name}.hdr", cast(ArrayLike, value), self.interleave, wavelengths, nodata)
            return str(self.scratch / f"{name}.hdr")
        if wavelengths is not None:
            raise UsageError(f"wavelengths describes arrays, but the {name} cube is a file, which has its own")
        return os.fspath(cast(str, value))

    def word(self, name: str, item: Item) -> str:
        if item is None:
            return ""
        if is_path(item) or is_image(item):
            return self.source(name, cast(Source, item), None, None)
        return str(item).lower() if isinstance(item, (bool, np.bool_)) else str(item)

    def flag(self, keyword: str, value: Flag) -> list[str]:
        """Return a flag's words. Lists are joined by commas, unless they hold files, whose names may have commas."""
        name, entries = keyword.replace("_", "-"), items(value)
        words = [self.word(f"{name}-{number}", entry) for number, entry in enumerate(entries, 1)]
        if not any(isinstance(entry, os.PathLike) or is_image(entry) or "." in word and is_path(entry)
                   for entry, word in zip(entries, words)):
            words = [",".join(words)]
        return [f"--{name}={word}" for word in words]


def for_each(value: ArrayLike | Sequence[ArrayLike | None] | None, count: int) -> Sequence[ArrayLike | None]:
    """Return the wavelengths of each of one or two cubes."""
    if value is None or count == 1:
        return [cast(Optional[ArrayLike], value)] * count
    if not isinstance(value, (list, tuple)) or len(value) != count:
        raise UsageError("wavelengths takes a pair: those of the fixed cube, and those of the moving one")
    return value


def register(fixed: Source, moving: Source | None = None, *,
             wavelengths: ArrayLike | Sequence[ArrayLike | None] | None = None,
             nodata: float | None = None, interleave: str = "bip", **flags: Flag) -> Result:
    """Register `moving` (normally VNIR) onto `fixed` (normally SWIR), and merge them into one cube.

    Each is an array, or the path of anything that `hsregd register` reads. A product, or one cube that holds both
    detectors, is given alone.

    wavelengths: for arrays, the bands' centres in nanometres: (fixed's, moving's), or one list for a cube alone.
    nodata: for arrays, the value of a missing pixel. NaN and masked values are always missing.
    interleave: the axes of arrays. "bip" is [line, sample, band], "bsq" is [band, line, sample] as rasterio and
        GDAL give them, and "bil" is [line, band, sample]. An array of two axes is [line, sample].
    flags: those of `hsregd register --help`, with underscores, as in match_psf=True or scale=(4.5, 4.5). An array
        may stand for a file, as in mask=clouds.

    Arrays and outputs pass through $TMPDIR. `out="cube.hdr"` keeps the cube elsewhere, and `out=None` makes none.
    Raises Error if the command fails. A verdict that is not good is a RegistrationWarning.
    """
    sources = {"fixed": fixed} if moving is None else {"fixed": fixed, "moving": moving}
    if nodata is not None and all(map(is_path, sources.values())):
        raise UsageError("nodata describes arrays, but only files were given, which have their own")
    # A mapped file outlives its name, so the folder can go as soon as the outputs are open.
    with tempfile.TemporaryDirectory(prefix="hsregd-") as folder:
        scratch = Path(folder)
        line = CommandLine(scratch, interleave)
        names = [line.source(name, value, centres, nodata)
                 for (name, value), centres in zip(sources.items(), for_each(wavelengths, len(sources)))]
        field = scratch / "field.hdr"
        flags = {"out": scratch / "cube.hdr", "quality": scratch / "quality.hdr", **flags}
        flags["preview"] = flags.get("preview") or scratch / "preview.png"
        words = [word for keyword, value in flags.items() if value is not None for word in line.flag(keyword, value)]

        summary, doubts = run(["register", *words, f"--field={field}", "--json", "--", *names], scratch)
        for doubt in doubts:
            warnings.warn(doubt.replace(folder + os.sep, ""), RegistrationWarning, stacklevel=2)

        cube, quality = (_envi.describe(str(flags[name])) if flags[name] else {} for name in ("out", "quality"))
        return Result(summary, cube, Path(str(flags["preview"])).read_bytes(),
                      _envi.mapped(cube) if cube else None,
                      cast(NDArray[np.float32], _envi.mapped(_envi.describe(str(field)))),
                      _envi.mapped(quality) if quality else None)

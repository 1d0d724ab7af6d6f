"""How a field is compared with the truth."""
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import envi
from command import REFUSED
from envi import Array

BOUND: float = 2.448  # standard errors that hold 95% of a circular Gaussian
REFUSED_PX: float = 1.0  # what a refusal counts for in a mean


class Outcome(NamedTuple):
    """What hsregd made of one case. Lengths are in fixed pixels."""
    verdict: str = REFUSED
    error: float = REFUSED_PX  # mean endpoint error
    within: float = math.nan  # share of the errors within the stated 95% bound
    standard_error: float = math.nan  # mean, as stated

    @property
    def overconfident(self) -> bool:
        return self.error > 0.2 and self.within < 0.7

    @property
    def misleading(self) -> bool:
        return self.verdict == "good" and self.overconfident

    @property
    def failed(self) -> bool:
        return self.error > 0.5

    @property
    def right(self) -> bool:
        return self.error < 0.15

    @property
    def false_alarm(self) -> bool:
        return self.right and self.verdict != "good"


def mean(values: Iterable[float]) -> float:
    """Return the mean of the values that are known, or NaN if none is."""
    known = [value for value in values if not math.isnan(value)]
    return float(np.mean(known)) if known else math.nan


def geomean(values: Iterable[float]) -> float:
    return math.exp(mean(np.log(list(values))))


def cell(value: float, form: str = ".3f") -> str:
    """Format a figure for a table, where one that is unknown stays blank."""
    return "" if math.isnan(value) else format(value, form)


def grid(field: Array) -> Array:
    """Return each pixel's own (x, y)."""
    return np.indices(field.shape[:2], float)[::-1].transpose(1, 2, 0)


def scales(header: Path) -> Array | None:
    """Return the moving pixels in a fixed pixel, across and along, if a field's header states them."""
    keys = envi.entries(header)
    return np.array([float(keys[f"hsregd scale {axis}"]) for axis in "xy"]) if "hsregd scale x" in keys else None


def positions(header: Path, moving_samples: int) -> Array:
    """Return the (x, y) in the moving image at which a field of hsregd's puts each fixed pixel."""
    field, scale = envi.read(header), scales(header)
    if scale is None:
        raise ValueError(f"{header} states no scale")
    at = (grid(field) + field[..., :2] + 0.5) * scale - 0.5
    if envi.entries(header).get("hsregd mirrored") == "true":
        at[..., 0] = moving_samples - 1 - at[..., 0]
    return at


def outcome(verdict: str, field: Path, case: Path) -> Outcome:
    """Compare a field with the truth in a case's folder, at the true scale whatever scale the field has."""
    if verdict == REFUSED:
        return Outcome()
    truth, samples = envi.read(case / "truth.hdr"), int(envi.entries(case / "vnir.hdr")["samples"])
    scale = scales(case / "truth.hdr")
    if scale is None:
        scale = np.full(2, samples / truth.shape[1])
    scored = ~np.isnan(truth[..., 0])
    found = (positions(field, samples) + 0.5) / scale - 0.5 - grid(truth)
    error, stated = np.linalg.norm(found - truth[..., :2], axis=2)[scored], envi.read(field)[..., 2][scored]
    return Outcome(verdict, float(error.mean()), float(np.mean(error <= BOUND * stated)), float(stated.mean()))


def endpoint_error(field: Array, truth: Array) -> float:
    """Return the mean distance between two fields of one scale, over the pixels that are scored."""
    return float(np.nanmean(np.linalg.norm(field[..., :2] - truth[..., :2], axis=2)))

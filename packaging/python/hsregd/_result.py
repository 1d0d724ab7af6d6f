"""What a registration gives."""
from __future__ import annotations

import base64
import html
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ._command import Error, Json
from ._envi import Array


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A merged cube with its field, on the fixed grid. Large arrays are read-only, and mapped from disk."""

    summary: dict[str, Json]
    """What `hsregd register --json` prints, such as the scales, the mean displacement and the calibration."""
    info: dict[str, Json]
    """What `hsregd info --json` prints of the merged cube, such as its bands' detectors and gains."""
    preview: bytes
    """A PNG of the two detectors before and after, side by side."""
    _cube: Array | None
    _field: NDArray[np.float32]
    _quality: Array | None

    @property
    def cube(self) -> Array:
        """The bands of both detectors, as [line, sample, band]. The values are as stored, without their gains."""
        if self._cube is None:
            raise Error("the cube can be mapped only if `out` is left out, or names an ENVI file (.hdr)")
        return self._cube

    @property
    def wavelengths(self) -> NDArray[np.float64] | None:
        """The centre of each of the cube's bands in nanometres, if the inputs had wavelengths."""
        centres = self.info.get("wavelengths_nm")
        return np.array(centres, float) if centres else None

    @property
    def nodata(self) -> float:
        """The value that the cube has where a detector has none. JSON leaves it out if it is NaN."""
        return float(cast(float, self.info.get("no_data", "nan")))

    @property
    def field(self) -> NDArray[np.float32]:
        """(dx, dy) in fixed pixels, as [line, sample, 2].

        Fixed sample x shows the same ground as moving sample (x + dx + 0.5) * summary["scale_x"] - 0.5, and likewise
        for lines. If the summary says "mirrored" or "reversed", the moving image is flipped first.
        """
        return self._field[..., :2]

    @property
    def standard_error(self) -> NDArray[np.float32]:
        """That of dx and of dy, in fixed pixels, as [line, sample]. 95% of the errors lie within 2.448 times it."""
        return self._field[..., 2]

    @cached_property
    def flags(self) -> NDArray[np.uint16]:
        """The quality raster's bits, as [line, sample]. They are 0 where the whole spectrum is good."""
        if self._quality is None:
            raise Error("the flags can be read only if `quality` is left out, or names an ENVI file (.hdr)")
        return np.array(self._quality[..., 0], np.uint16)

    @property
    def verdict(self) -> str:
        """The judgement of the whole pass: "good", "doubtful" or "bad"."""
        return str(self.summary["verdict"])

    @property
    def reasons(self) -> list[str]:
        """Why the verdict is what it is."""
        return cast(list[str], self.summary["reasons"])

    def _figures(self) -> str:
        s = self.summary
        return (f"{s['lines']} lines x {s['samples']} samples; mean dx {s['mean_dx']:+.3f}, dy {s['mean_dy']:+.3f} px; "
                f"standard error {s['sigma']:.3f} px")

    def __repr__(self) -> str:
        return f"<hsregd.Result {self.verdict}: {self._figures()}>"

    def _repr_html_(self) -> str:
        """Show the result in a notebook."""
        source = "data:image/png;base64," + base64.b64encode(self.preview).decode()
        return (f"<p><b>{html.escape(self.verdict)}</b>: {html.escape('; '.join(self.reasons))}.<br>{self._figures()}"
                f'</p><img src="{source}" alt="Before and after" style="height: 288px; image-rendering: pixelated">'
                "<p>Before on the left, and after on the right. Orange and blue fringes are misalignment.</p>")

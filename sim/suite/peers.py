"""The registration tools that a user would pick instead, from Debian's packages.

Each takes two single-band images on one grid and returns (dx, dy). They get the band pair with the
most mutual information, with no-data filled in, and start from the best whole-pixel shift.
Each default below is the best of a small search on this suite's hyperspectral cases.
"""
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np
from dipy.align import VerbosityLevels
from dipy.align.imwarp import SymmetricDiffeomorphicRegistration
from dipy.align.metrics import CCMetric
from scipy import ndimage
from skimage.registration import optical_flow_ilk, phase_cross_correlation

import envi
import measure
from cases import NODATA
from dense import dis
from envi import Array


def mutual_information(a: Array, b: Array, bins: int = 32) -> float:
    joint = np.histogram2d(a.ravel(), b.ravel(), bins)[0] / a.size
    product = np.outer(joint.sum(1), joint.sum(0))
    return float(np.sum(joint[joint > 0] * np.log(joint[joint > 0] / product[joint > 0])))


def tidy(band: Array) -> Array:
    """Fill a band's holes from their nearest pixels, and stretch it from 0 to 1."""
    hole = band == NODATA
    band = band[tuple(ndimage.distance_transform_edt(hole, return_distances=False, return_indices=True))]
    low, high = np.percentile(band, (0.5, 99.5))
    return np.clip((band - low) / (high - low), 0, 1).astype("f4")


def prepare(fixed: Array, moving: Array) -> tuple[Array, Array, Array]:
    """Return the two images, and the whole-pixel (dx, dy) already taken out of the moving one."""
    def candidates(cube: Array) -> list[Array]:
        picks = np.unique(np.linspace(0, cube.shape[2] - 1, 16).astype(int))
        return [cv2.resize(tidy(cube[..., b]), fixed.shape[1::-1], interpolation=cv2.INTER_AREA) for b in picks]

    def edges(bands: list[Array]) -> Array:
        return np.sum([ndimage.gaussian_gradient_magnitude(b, 1) for b in bands], 0)

    fs, ms = candidates(fixed), candidates(moving)
    dy, dx = min(26, len(fixed) // 5), max(5, fixed.shape[1] // 40)
    match = cv2.matchTemplate(edges(ms), edges(fs)[dy:-dy, dx:-dx], cv2.TM_CCOEFF_NORMED)
    shift = np.subtract((dy, dx), np.unravel_index(match.argmax(), match.shape))
    ms = [ndimage.shift(m, shift, order=0, mode="nearest") for m in ms]
    f, m = max(((f, m) for f in fs for m in ms), key=lambda pair: mutual_information(*pair))
    return f, m, -shift[::-1]


def phase_grid(f: Array, m: Array, window: int = 16) -> Array:
    """Phase correlation on a grid of windows, outliers removed: the tie-point method of AROSICS."""
    step, taper = window // 4, np.outer(np.hanning(window), np.hanning(window))
    starts = [range(0, n - window + 1, step) for n in f.shape]
    grid = np.zeros((2, len(starts[0]), len(starts[1])))
    for i, y in enumerate(starts[0]):
        for j, x in enumerate(starts[1]):
            a, b = (v[y:y + window, x:x + window] for v in (f, m))
            grid[:, i, j] = -phase_cross_correlation((a - a.mean()) * taper, (b - b.mean()) * taper,
                                                     upsample_factor=50, return_error=False)[::-1]
    at = (np.indices(f.shape) - (window - 1) / 2) / step
    return np.stack([ndimage.map_coordinates(ndimage.median_filter(g, 3), at, order=1, mode="nearest")
                     for g in grid], -1)


def rank_lk(f: Array, m: Array, radius: int = 9) -> Array:
    """Pyramidal Lucas-Kanade on rank-filtered images: the method of GeFolki."""
    def rank(v: Array) -> Array:
        padded = np.pad(v, 3, "reflect")
        darker = [padded[i:i + v.shape[0], j:j + v.shape[1]] < v for i in range(7) for j in range(7)]
        return np.sum(darker, 0).astype("f4")

    return optical_flow_ilk(rank(f), rank(m), radius=radius, gaussian=True)[::-1].transpose(1, 2, 0)


def opencv_dis(f: Array, m: Array) -> Array:
    return dis(255 * f, 255 * m)


def dipy_syn(f: Array, m: Array, smoothing: float = 8.0) -> Array:
    """SyN with local cross-correlation: the method of ANTs."""
    syn = SymmetricDiffeomorphicRegistration(CCMetric(2, sigma_diff=smoothing, radius=3), [60, 40])
    syn.verbosity = VerbosityLevels.NONE
    return syn.optimize(f, m).get_forward_field()[..., ::-1]


ELASTIX: str = """(Registration "MultiResolutionRegistration") (Metric "AdvancedMattesMutualInformation")
(Transform "BSplineTransform") (FinalGridSpacingInVoxels {spacing}) (Optimizer "AdaptiveStochasticGradientDescent")
(NumberOfResolutions 2) (MaximumNumberOfIterations 400) (ImagePyramidSchedule 2 2 1 1)
(FixedImagePyramid "FixedSmoothingImagePyramid") (MovingImagePyramid "MovingSmoothingImagePyramid")
(Interpolator "BSplineInterpolator") (BSplineInterpolationOrder 3) (ImageSampler "RandomCoordinate")
(NumberOfSpatialSamples {samples}) (NewSamplesEveryIteration "true") (NumberOfHistogramBins 32)
(WriteResultImage "false") (ResultImageFormat "mhd") (UseDirectionCosines "true")""".replace(") (", ")\n(")


def elastix(f: Array, m: Array, spacing: int = 16) -> Array:
    """B-splines under Mattes mutual information."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, image in (("f", f), ("m", m)):
            image.tofile(folder / f"{name}.raw")
            (folder / f"{name}.mhd").write_text(f"NDims = 2\nDimSize = {f.shape[1]} {f.shape[0]}\n"
                                                f"ElementType = MET_FLOAT\nElementDataFile = {name}.raw\n")
        (folder / "p.txt").write_text(ELASTIX.format(spacing=spacing, samples=max(2048, f.size // 32)))
        for command in ("elastix -f f.mhd -m m.mhd -p p.txt -out .",
                        "transformix -def all -tp TransformParameters.0.txt -out ."):
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        return np.fromfile(folder / "deformationField.raw", "f4").reshape(*f.shape, 2)


Peer = Callable[[Array, Array], Array]
ALL: tuple[Peer, ...] = (phase_grid, rank_lk, opencv_dis, dipy_syn, elastix)
QUICK: tuple[Peer, ...] = (opencv_dis, phase_grid, elastix)


def fields(case: Path, peers: Iterable[Peer]) -> Iterator[tuple[str, Array, float]]:
    """Yield each peer's name, its field for a case, and the seconds of its solve. They are told the true scales."""
    fixed, moving = envi.read(case / "swir.hdr"), envi.read(case / "vnir.hdr")
    if (scale := measure.scales(case / "truth.hdr")) is not None:
        lines, samples = fixed.shape[:2]
        moving = np.dstack([cv2.resize(b, None, fx=1 / scale[0], fy=1 / scale[1], interpolation=cv2.INTER_AREA)
                            for b in moving.transpose(2, 0, 1)])
        moving = np.pad(moving, ((0, lines), (0, samples), (0, 0)), "edge")[:lines, :samples]
    f, m, shift = prepare(fixed, moving)
    for peer in peers:
        start = time.perf_counter()
        field = peer(f, m) + shift
        yield peer.__name__, field, time.perf_counter() - start


def errors(case: Path, peers: Iterable[Peer]) -> dict[str, float]:
    truth = envi.read(case / "truth.hdr")
    return {name: measure.endpoint_error(field, truth) for name, field, _ in fields(case, peers)}

"""Troubles of real instruments that mixed.py adds to those of hard.py: first of the ground, then of one detector."""
from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator
from scipy import ndimage

import hard
from envi import Array
from hard import Effect, Setup, Shift, blobs, level, paint


def modules(s: Setup) -> None:
    """SWIR's slit is read by two to four modules, each up to 2 lines and half a sample off its neighbour."""
    def steps(y: Array, x: Array) -> Shift:
        count = s.rng.integers(2, 5)
        module = (x * count / x.shape[1]).astype(int)
        return s.rng.uniform(-0.25, 0.25, count)[module], (s.rng.uniform(1, 2) * (np.arange(count) % 2))[module]

    s.extras.append(steps)


def stagger(s: Setup) -> None:
    """SWIR's odd elements lie in a second row, half a line to a line behind the even ones."""
    s.extras.append(lambda y, x: (0, s.rng.uniform(0.5, 1) * (x % 2)))


def lens(s: Setup) -> None:
    """A wide lens: distortion of up to 4% of the half slit at its ends, and a slit that bows as much."""
    def bend(y: Array, x: Array) -> Shift:
        across, half = 2 * x / x.max() - 1, x.max() / 2
        return s.rng.uniform(-0.04, 0.04) * half * across**3, s.rng.uniform(-0.04, 0.04) * half * across**2

    s.extras.append(bend)


def wander(s: Setup) -> None:
    """The stage or the aircraft changes its speed, so the lag wanders by several lines."""
    def lag(y: Array, x: Array) -> Shift:
        lines, period, phase = s.rng.uniform(2, 5), s.rng.uniform(120, 300), s.rng.uniform(0, 7)
        return 0, lines * np.sin(2 * np.pi * y / period + phase)

    s.extras.append(lag)


def shadows(s: Setup) -> None:
    """Cloud shadows, which the sky fills in the blue and leaves black in the infrared."""
    shade = np.clip(2 * blobs(s, 12, 0.35), 0, 1)[..., None]
    s.vnir = s.vnir * (1 - shade * np.interp(s.waves, (400, 950), (0.45, 0.85)))
    s.swir = s.swir * (1 - 0.95 * shade)


def focus(s: Setup) -> None:
    """VNIR is the softer detector, and goes further out of focus towards one end of the slit."""
    soft = np.linspace(0, 1, s.vnir.shape[1])[:, None]
    best, worst = (ndimage.gaussian_filter(s.vnir, (width, width, 0)) for width in (0.6, 1.4))
    s.vnir = (1 - soft) * best + soft * worst


def traffic(s: Setup) -> None:
    """Bright vehicles, which move 2 to 5 px between the two looks. They are not scored."""
    spots = np.zeros(s.scored.shape)
    spots[tuple(s.rng.integers(0, n, s.scored.size // 900) for n in spots.shape)] = 1
    first = np.clip(6 * ndimage.gaussian_filter(spots, 0.9), 0, 1)
    second = np.roll(first, s.rng.integers(2, 6, 2), (0, 1))
    s.vnir, s.swir = paint(s.vnir, first, 3 * level(s.vnir)), paint(s.swir, second, 3 * level(s.swir))
    s.scored &= first + second < 0.05


def clipped(cube: Array, rng: Generator) -> Array:
    """The exposure is too long: each band is saturated in up to a quarter of its pixels."""
    return np.minimum(cube, np.quantile(cube, rng.uniform(0.75, 0.95, cube.shape[2]), axis=(0, 1)).diagonal())


def flicker(cube: Array, rng: Generator) -> Array:
    """The lamp flickers with the mains, and the gain is switched once."""
    y = np.arange(len(cube))[:, None, None]
    lamp = 1 + 0.08 * np.sin(2 * np.pi * y / rng.uniform(4, 15))
    gain = np.where(y > rng.uniform(0.2, 0.8) * len(cube), 1.6, 1)
    return cube * lamp * gain


def dim(cube: Array, rng: Generator) -> Array:
    """Little light: photon noise, and some tens of counts."""
    return rng.poisson(np.clip(cube, 0, None) / np.abs(cube).mean() * rng.uniform(30, 120)).astype(float)


def lossy(cube: Array, rng: Generator) -> Array:
    """Each band was compressed with loss, in blocks on the detector's own grid."""
    low, span = cube.min((0, 1)), np.ptp(cube, (0, 1)) + 1e-9
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(50, 80))]
    bands = (255 * (cube - low) / span).astype("u1").transpose(2, 0, 1)
    return np.dstack([cv2.imdecode(cv2.imencode(".jpg", b, quality)[1], 0) for b in bands]) / 255 * span + low


def ghost(cube: Array, rng: Generator) -> Array:
    """Stray light: a faint second image, 4 to 12 samples to one side."""
    return cube + rng.uniform(0.03, 0.08) * np.roll(cube, rng.integers(4, 13), 1)


OF_SCENE: dict[str, Effect] = {
    effect.__name__: effect for effect in (modules, stagger, lens, wander, shadows, focus, traffic, *hard.KINDS)}
OF_DETECTOR: dict[str, Callable[[Array, Generator], Array]] = {
    effect.__name__: effect for effect in (clipped, flicker, dim, lossy, ghost)}
NAMES: list[str] = [*OF_SCENE, *OF_DETECTOR]

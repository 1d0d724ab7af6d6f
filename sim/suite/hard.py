#!/usr/bin/python3
"""Cut real scenes into pairs that have what real instruments and real ground add to a smooth warp.

The folders are like those of cases.py, and judge.py reads both. Here `truth.hdr` states the true scales, and for
some kinds `ideal` holds the VNIR bands as the SWIR detector would have seen them: the right merged cube.
"""
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from cases import MARGIN, Case, displacement, generator, inside, main, sample
from envi import Array, Mask
from scenes import SWIR_ABOVE_NM, VNIR_BELOW_NM, Bands

Shift = tuple[Array | float, Array | float]  # (dx, dy), in SWIR pixels


@dataclass
class Setup:
    """A scene and how the two detectors look at it. Lengths are in scene pixels unless stated."""
    vnir: Array
    swir: Array
    waves: Array  # of the VNIR bands
    rng: Generator
    scored: Mask  # where on the ground the field is judged
    pitch: tuple[float, float] = (1.0, 1.0)  # (along, across) of a SWIR pixel
    binning: int = 1  # scene pixels in a VNIR pixel, each way
    blur: tuple[float, float] = (0.0, 0.0)  # SWIR's own Gaussian
    aperture: int = 1  # SWIR's box
    inset: tuple[int, int] = (0, 0)  # samples at the left and right that SWIR does not see
    base: str = "relief"  # the kind of cases.py that is added to, if any
    extras: list[Callable[[Array, Array], Shift]] = field(default_factory=list)  # more displacement at (y, x)
    height: Array | None = None  # dy of what stands on the ground, in SWIR pixels
    keystone: float = 0.0
    raw: bool = False


# An effect changes a setup. The first sentence of its docstring describes it in the tables.
Effect = Callable[[Setup], None]


def blobs(s: Setup, size: float, share: float) -> Array:
    """A smooth random surface, in standard deviations, that is positive on a share of the ground."""
    noise = np.zeros(s.scored.shape)
    for finer in (1, 3, 9):
        noise += ndimage.gaussian_filter(s.rng.standard_normal(noise.shape), size / finer) / finer**1.7
    return (noise - np.quantile(noise, 1 - share)) / noise.std()


def paint(cube: Array, cover: Array, colour: Array) -> Array:
    """Blend a colour into a cube, wholly where the cover is 1."""
    return cube + cover[..., None] * (colour - cube)


def level(cube: Array) -> Array:
    """Each band's typical value."""
    return np.median(cube, (0, 1))


def blur(s: Setup) -> None:
    """SWIR's optics are softer than VNIR's, and more so along track."""
    s.blur = (s.rng.uniform(0.8, 1.1), s.rng.uniform(0.5, 0.7))


def keystone(s: Setup) -> None:
    """VNIR's bands lie up to 0.4 px from their median band."""
    s.keystone = 0.4


def raw(s: Setup) -> None:
    """Uncorrected counts: gain and dark patterns, vignetting, dust on the slit, hot elements."""
    s.raw = True


def shake(s: Setup) -> None:
    """The mount vibrates, so each line has its own offset across track."""
    s.base = "optics"
    s.extras.append(lambda y, x: (0.35 * s.rng.standard_normal((len(y), 1)), 0.0))


def rough(s: Setup) -> None:
    """Fine relief: bumps about ten pixels wide."""
    def bumps(y: Array, x: Array) -> Shift:
        noise = ndimage.gaussian_filter(s.rng.standard_normal((2, *y.shape)), (0, 4, 4), mode="wrap")
        dx, dy = 0.5 * noise / noise.std()
        return dx, dy

    s.base = "optics"
    s.extras.append(bumps)


def slip(s: Setup) -> None:
    """SWIR's recorder drops lines, twice, and the file does not show it."""
    def drops(y: Array, x: Array) -> Shift:
        lag = np.zeros(y.shape)
        for earliest in (0.2, 0.6):
            lag += s.rng.integers(2, 4) * (y > len(y) * s.rng.uniform(earliest, earliest + 0.2))
        return 0, lag

    s.base = "jitter"
    s.extras.append(drops)


def drift(s: Setup) -> None:
    """The line rates differ by 8 to 15%, so the lag grows without end."""
    s.base, s.pitch = "jitter", (s.rng.uniform(1.08, 1.15), 1.0)


def zoom(s: Setup) -> None:
    """Two cameras: pixels of another size and shape, and SWIR sees only part of VNIR's swath."""
    width = s.scored.shape[1]
    across = s.rng.uniform(2.2, 3.2) if width > 300 else s.rng.uniform(1.15, 1.3)
    s.base, s.pitch = "jitter", (across * s.rng.uniform(0.85, 1.2), across)
    along_blur, across_blur = (0.42 * np.sqrt(max(p * p - 1, 0)) for p in s.pitch)
    s.blur = (along_blur, across_blur)
    s.inset = (int(width * s.rng.uniform(0.02, 0.06)), int(width * s.rng.uniform(0.12, 0.18)))


def skewed(s: Setup) -> None:
    """The slits are 4 to 7 degrees from parallel."""
    slope = np.tan(np.radians(s.rng.uniform(4, 7)))
    s.extras.append(lambda y, x: (0, slope * (x - x.mean())))


def aliased(s: Setup) -> None:
    """Each detector samples a finer ground through square pixels, so their aliasing differs."""
    s.binning, s.aperture, s.pitch = 3, 3, (3.0, 3.0)


def snow(s: Setup) -> None:
    """Ground that is as bright as cloud in the blue, with texture of its own."""
    cover = np.clip(4 * blobs(s, 14, 0.45), 0, 1)
    shade = s.vnir[..., -1:] / s.vnir[..., -1].mean()
    s.vnir = paint(s.vnir, cover, 6 * level(s.vnir) * (0.7 + 0.3 * shade))
    s.swir = paint(s.swir, cover, 0.4 * level(s.swir) * (0.7 + 0.3 * shade))


def cloud(s: Setup) -> None:
    """Unmasked cloud and haze, which stand high and so lie 4 lines off. Only the clear ground is scored."""
    depth = blobs(s, 14, 0.4)
    cover, tops = np.clip(0.6 * depth, 0, 1), 1 + 0.1 * blobs(s, 3, 0.5)[..., None]
    s.vnir = paint(s.vnir, cover, 5 * level(s.vnir) * tops)
    s.swir = paint(s.swir, np.roll(cover, 4, 0), 3 * level(s.swir) * np.roll(tops, 4, 0))
    s.scored &= (depth < 0) & (np.roll(depth, 4, 0) < 0)


def coast(s: Setup) -> None:
    """Three quarters of it is dark water, whose glinting waves move between the two looks. Land is scored."""
    cover = np.clip(8 * blobs(s, 25, 0.75), 0, 1)
    swell = ndimage.gaussian_filter(s.rng.standard_normal(cover.shape), (1, 2.5))
    swell = (swell / swell.std())[..., None]
    s.vnir = paint(s.vnir, cover, level(s.vnir) * (0.5 + 0.04 * swell))
    s.swir = paint(s.swir, cover, level(s.swir) * (0.1 + 0.03 * np.roll(swell, 2, 0)))
    s.scored &= cover == 0


def belt(s: Setup) -> None:
    """A laboratory scan: a white reference bar, then a sample on a black belt. The sample is scored."""
    y, x = np.indices(s.scored.shape) / np.array(s.scored.shape)[:, None, None]
    outside = ndimage.gaussian_filter((np.hypot((y - 0.6) / 0.3, (x - 0.5) / 0.32) > 1) * 1.0, 0.7)
    bar = ndimage.gaussian_filter(((y > 0.1) & (y < 0.2)) * 1.0, 0.7)
    s.vnir, s.swir = (paint(paint(c, outside, 0.03 * level(c)), bar, 6 * level(c)) for c in (s.vnir, s.swir))
    s.base = "jitter"
    s.scored &= outside < 0.01


def towers(s: Setup) -> None:
    """Raised blocks, as buildings or drill cores are, lie 1 to 2 px off the ground beside them."""
    s.base, s.height = "optics", np.zeros(s.scored.shape)
    tint = np.ones(s.scored.shape)
    for _ in range(s.scored.size // 2500):
        corner, size = s.rng.integers(0, s.scored.shape), s.rng.integers(14, 30, 2)
        block = tuple(slice(c, c + n) for c, n in zip(corner, size))
        s.height[block], tint[block] = s.rng.uniform(1, 2), s.rng.choice([0.65, 1.4])
    s.vnir, s.swir = (c * ndimage.gaussian_filter(tint, 0.6)[..., None] for c in (s.vnir, s.swir))


KINDS: list[Effect] = [blur, keystone, raw, shake, rough, slip, drift, zoom, skewed, snow, cloud, coast, belt, towers]
LARGE_KINDS: list[Effect] = [aliased]  # need a scene of 300 lines or more
SPECTRAL_KINDS: list[Effect] = [blur, keystone, zoom, aliased, slip]  # whose merged cube is judged too
WINDOWS: dict[Effect, tuple[int, int]] = {drift: (1500, 300), aliased: (1200, 1100), zoom: (1200, 1100)}


def counts(cube: Array, rng: Generator) -> Array:
    """Turn radiance into what an uncorrected detector reads."""
    _, samples, bands = cube.shape
    size = level(cube)
    slit = (1 - 0.35 * np.linspace(-1, 1, samples) ** 2) * np.where(rng.random(samples) < 0.03, 0.7, 1)
    cube = cube * slit[:, None] * (1 + 0.06 * rng.standard_normal((samples, bands)))
    cube += size * (0.5 + 0.08 * rng.standard_normal((samples, bands)))
    return np.where(rng.random((samples, bands)) < 0.005, size * (8 + rng.standard_normal(cube.shape)), cube)


def seen_by_vnir(s: Setup) -> Array:
    """Return the ground inside the margin, with VNIR's keystone and in its pixels."""
    cube, b, edge = s.vnir, s.binning, MARGIN * s.binning
    if s.keystone:
        y, x = np.indices(s.scored.shape, float)
        growth = 0.25 + 0.75 * (2 * x / x.max() - 1)
        cube = np.dstack([sample(cube[..., [band]], [y, x + s.keystone * place * growth])
                          for band, place in enumerate(np.linspace(-1, 1, len(s.waves)))])
    lines, samples = ((n - 2 * edge) // b for n in s.scored.shape)
    return cube[edge:edge + lines * b, edge:edge + samples * b].reshape(lines, b, samples, b, -1).mean((1, 3))


def seen_by_swir(s: Setup, cube: Array, at: list[Array]) -> Array:
    """Return a cube through SWIR's optics and pixels, which lie at the given (lines, samples) of the ground."""
    blurred = ndimage.gaussian_filter(cube, (*s.blur, 0))
    return sample(ndimage.uniform_filter(blurred, (s.aperture, s.aperture, 1)), at)


def make(scene: Bands, effect: Effect, rng: Generator) -> Case:
    window = WINDOWS.get(effect, (524, 524))
    ground = scene.cube[:window[0], :window[1]].astype(float)
    visible, infrared = scene.waves < VNIR_BELOW_NM, scene.waves > SWIR_ABOVE_NM
    s = Setup(ground[..., visible], ground[..., infrared], scene.waves[visible], rng, np.ones(ground.shape[:2], bool))
    effect(s)

    moving, b, edge = seen_by_vnir(s), s.binning, MARGIN * s.binning
    shape = (int(moving.shape[0] * b / s.pitch[0]), int((moving.shape[1] * b - sum(s.inset)) / s.pitch[1]))
    y, x = np.indices(shape, float)
    d = displacement(s.base, shape, rng) if s.base else np.zeros((2, *shape))
    d[0] += s.inset[0] / s.pitch[1]
    for extra in s.extras:
        for axis, more in zip(d, extra(y, x)):
            axis += more

    def on_ground() -> list[Array]:
        return [edge + (y + d[1] + 0.5) * s.pitch[0] - 0.5, edge + (x + d[0] + 0.5) * s.pitch[1] - 0.5]

    if s.height is not None:
        d[1] += ndimage.map_coordinates(s.height, on_ground(), order=0)
    at = on_ground()
    fixed = seen_by_swir(s, s.swir, at)
    ideal = Bands(seen_by_swir(s, s.vnir, at), s.waves) if effect in SPECTRAL_KINDS else None

    for cube, clean in ((fixed, ground[..., infrared]), (moving, ground[..., visible])):
        cube += rng.standard_normal(cube.shape) * clean.std((0, 1)) * 10 ** (-40 / 20)
    if s.raw:
        fixed, moving = counts(fixed, rng), counts(moving, rng)
    scored = ndimage.map_coordinates(s.scored, at, order=0) & inside(y, shape[0]) & inside(x, shape[1])
    scored &= inside((at[0] - edge) / b, moving.shape[0]) & inside((at[1] - edge) / b, moving.shape[1])
    d[:, ~scored] = np.nan
    scales = (s.pitch[1] / b, s.pitch[0] / b)
    return Case(Bands(fixed, scene.waves[infrared]), Bands(moving, s.waves), d.transpose(1, 2, 0), scales, ideal)


def every(ground: dict[str, Bands], seed: int) -> Iterator[tuple[str, Case]]:
    """Yield each kind of case that each scene suits, named SCENE-KIND."""
    for stem, scene in ground.items():
        for kind in KINDS + (LARGE_KINDS if len(scene.cube) >= 300 else []):
            name = f"{stem}-{kind.__name__}"
            yield name, make(scene, kind, generator(seed, name))


if __name__ == "__main__":
    main(__doc__, every)

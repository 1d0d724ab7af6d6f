#!/usr/bin/python3
"""Make and judge pairs that have several troubles at once, as real ones do. Each case is drawn from its own seed.

A case is a random crop, turn and band choice of a real scene, with two or three effects: those of hard.py, and more
from real instruments. There are too many combinations to tune to, so what counts is the tail: how many are refused,
over 0.5 px wrong, or *misleading* (the verdict is good, the mean error is over 0.2 px, and under 70% of the errors lie
within the stated 95% bound). `--keep DIR` writes the cases as folders that judge.py reads.
"""
import contextlib
import math
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import command
import effects
import hard
import measure
import scenes
from cases import Case
from command import REFUSED, Words
from judge import peer_errors
from measure import Outcome, cell, geomean, mean
from scenes import SWIR_ABOVE_NM, VNIR_BELOW_NM, Bands

# Two of one group would leave no ground to score, or undo each other.
EXCLUSIVE: list[set[str]] = [{"cloud", "coast", "belt", "snow"}, {"zoom", "drift"}, {"zoom", "blur"}]
MIN_SCORED: int = 400  # pixels; a case with fewer is left out


class Recipe(NamedTuple):
    """What a seed drew."""
    seed: int
    scene: str
    effects: list[str]


class Row(NamedTuple):
    """One case's figures."""
    recipe: Recipe
    outcome: Outcome
    best_peer: float


def compatible(names: Iterable[str]) -> bool:
    return all(len(group.intersection(names)) < 2 for group in EXCLUSIVE)


def choose(rng: Generator, given: Sequence[str], count: int) -> list[str]:
    others = [name for name in effects.NAMES if name not in given]
    while True:
        names = [*given, *map(str, rng.permutation(others)[:max(count - len(given), 0)])]
        if compatible(names):
            return sorted(names, key=effects.NAMES.index)


def crop(scene: Bands, rng: Generator) -> Bands:
    """Return a random part of a scene, flipped at random, with every third band if it has many."""
    cube, waves = scene
    size = np.minimum(cube.shape[:2], (rng.integers(300, 520), rng.integers(160, 360)))
    top, left = (rng.integers(0, n - m + 1) for n, m in zip(cube.shape, size))
    cube = cube[top:top + size[0], left:left + size[1]][::rng.choice([1, -1]), ::rng.choice([1, -1])]
    bands = np.arange(len(waves))
    if len(waves) > 30:
        third = bands[rng.integers(3)::3]
        if waves[third].min() < VNIR_BELOW_NM and waves[third].max() > SWIR_ABOVE_NM:
            bands = third
    return Bands(cube[..., bands], waves[bands])


def draw(ground: dict[str, Bands], seed: int, given: Sequence[str] = (), count: int = 0) -> tuple[Recipe, Case]:
    """Make a seed's case, with the given effects among `count`, or among two or three."""
    rng = np.random.default_rng(seed)
    large = [name for name, scene in ground.items() if len(scene.cube) >= 300]
    name = str(rng.choice(large if large and rng.random() < 0.4 else list(ground)))
    scene = crop(ground[name], rng)
    names = choose(rng, given, count or int(rng.integers(2, 4)))

    def setup(s: hard.Setup) -> None:
        for effect in names:
            if effect in effects.OF_SCENE:
                effects.OF_SCENE[effect](s)

    case = hard.make(scene, setup, rng)
    for spoil in (effects.OF_DETECTOR[effect] for effect in names if effect in effects.OF_DETECTOR):
        swir, vnir = ((True, False), (False, True), (True, True))[rng.integers(3)]
        if swir:
            case.swir = Bands(spoil(case.swir.cube, rng), case.swir.waves)
        if vnir:
            case.vnir = Bands(spoil(case.vnir.cube, rng), case.vnir.waves)
    return Recipe(seed, name, names), case


def judge(binary: str, drawn: Iterable[tuple[Recipe, Case]], flags: Words = (), stream: bool = False,
          peers: bool = False, keep: Path | None = None) -> Iterator[Row]:
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        daemon = stack.enter_context(command.daemon(binary, scratch / "state")) if stream else None
        for recipe, case in drawn:
            if np.isfinite(case.truth[..., 0]).sum() < MIN_SCORED:
                continue
            folder = (keep or scratch) / f"{recipe.seed}-{recipe.scene}-{'+'.join(recipe.effects)}"
            field = folder / "field.hdr"
            case.write(folder, nodata=None)
            if daemon:
                verdict = daemon.register(folder, field, f"case{recipe.seed}", "first")
            else:
                verdict = command.register(binary, folder / "swir.hdr", folder / "vnir.hdr", field, flags)
            best_peer = min(peer_errors(folder).values()) if peers else math.nan
            yield Row(recipe, measure.outcome(verdict, field, folder), best_peer)
            if not keep:
                shutil.rmtree(folder)


class Tally(NamedTuple):
    """The figures of many cases."""
    cases: int
    error: float
    within: float
    failed: int
    refused: int
    misleading: int
    alarms: float  # the share of the right cases that is not called good


def tally(outcomes: list[Outcome]) -> Tally:
    return Tally(
        cases=len(outcomes),
        error=geomean(o.error for o in outcomes),
        within=mean(o.within for o in outcomes),
        failed=sum(o.failed for o in outcomes),
        refused=sum(o.verdict == REFUSED for o in outcomes),
        misleading=sum(o.misleading for o in outcomes),
        alarms=sum(o.false_alarm for o in outcomes) / max(sum(o.right for o in outcomes), 1))


def by_effect(rows: list[Row]) -> dict[str, Tally]:
    tallies = {name: tally([row.outcome for row in rows if name in row.recipe.effects]) for name in effects.NAMES}
    return {name: figures for name, figures in tallies.items() if figures.cases}


def summary(rows: list[Row]) -> str:
    t, peers = tally([row.outcome for row in rows]), [row.best_peer for row in rows]
    text = (f"{t.cases} cases: mean {t.error:.3f} px, {t.within:.0%} within the bound, {t.failed} failed "
            f"({t.refused} refused), {t.misleading} misleading, false alarms on {t.alarms:.0%} of the right ones")
    if geomean(peers) > 0:
        text += f"; best peer {geomean(peers):.3f}, {sum(error > 0.5 for error in peers)} failed"
    return text


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("--hsregd", required=True)
    scenes.add_option(parser)
    parser.add_argument("--first", type=int, default=0, help="the first case's seed")
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--with", dest="given", default="",
                        help=f"effects that every case has, of: {', '.join(effects.NAMES)}")
    parser.add_argument("--effects", type=int, default=0, help="effects in a case (default: 2 or 3)")
    parser.add_argument("--stream", action="store_true", help="through the daemon, each as a new instrument's pass")
    parser.add_argument("--peers", action="store_true", help="give each case's best peer too (seconds for each)")
    command.add_flags_option(parser)
    parser.add_argument("--keep", type=Path, help="write the cases into this folder")
    parser.add_argument("--mean", type=float, default=np.inf, help="fail above this geometric mean")
    parser.add_argument("--failed", type=float, default=1, help="fail if a larger share is refused or over 0.5 px off")
    parser.add_argument("--misleading", type=float, default=1, help="fail if a larger share is misleading")
    parser.add_argument("--within", type=float, nargs=2, default=(0, 1),
                        help="fail if the mean share within the bound is outside these")
    parser.add_argument("--alarms", type=float, default=1,
                        help="fail if a larger share of the cases under 0.15 px is not good")
    args = parser.parse_args()
    given = [name for name in args.given.split(",") if name]
    if not set(given) <= set(effects.NAMES) or not compatible(given):
        parser.error("--with names an unknown effect, or two that exclude each other")
    if args.effects > 12:  # more would hardly ever be drawn without two that exclude each other
        parser.error("--effects is at most 12")
    warnings.simplefilter("ignore")
    ground = scenes.load(args.scenes)
    drawn = (draw(ground, seed, given, args.effects) for seed in range(args.first, args.first + args.cases))

    print("seed\tscene\teffects\tverdict\tpx\twithin\tbest_peer_px\tnote")
    rows: list[Row] = []
    for row in judge(args.hsregd, drawn, args.flags, args.stream, args.peers, args.keep):
        rows.append(row)
        recipe, outcome, peer = row
        print(recipe.seed, recipe.scene, "+".join(recipe.effects), outcome.verdict, cell(outcome.error),
              cell(outcome.within), cell(peer), "misleading" * outcome.misleading, sep="\t", flush=True)
    if not rows:
        sys.exit("no case has enough ground to score")

    print("effect\tcases\tpx\twithin\tfailed\tmisleading")
    for name, t in by_effect(rows).items():
        print(name, t.cases, f"{t.error:.3f}", f"{t.within:.2f}", t.failed, t.misleading, sep="\t")
    print(summary(rows))
    t = tally([row.outcome for row in rows])
    sys.exit(int(t.error > args.mean or t.failed / t.cases > args.failed or t.misleading / t.cases > args.misleading
                 or t.alarms > args.alarms or not args.within[0] <= t.within <= args.within[1]))


if __name__ == "__main__":
    main()

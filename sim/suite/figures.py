#!/usr/bin/python3
"""Print the tables of docs/evidence/accuracy.md as Markdown, for the public scenes or for your own cube.

Errors are mean endpoint errors in fixed pixels, and means over cases are geometric. A table whose data is not at
hand is left out, with a line that says so.
"""
import statistics
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import cases
import command
import dense
import hard
import judge
import mixed
import orbit
import real
import scenes
from cases import Case
from command import REFUSED, Words
from judge import Row
from measure import cell, geomean, mean
from scenes import Bands

Maker = Callable[[dict[str, Bands], int], Iterator[tuple[str, Case]]]


@dataclass
class Plan:
    """What is measured, and how much of it."""
    binary: str
    ground: dict[str, Bands]
    real: Path
    dense: Path
    seeds: list[int]
    first: int
    cases: int
    passes: int
    without: list[str]
    peers: bool


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str | int]], words: int = 1) -> None:
    """Print a table whose first `words` columns are text, and the rest figures."""
    print("| " + " | ".join(heads) + " |")
    print("|" + "---|" * words + "--:|" * (len(heads) - words))
    for row in rows:
        print("| " + " | ".join(map(str, [*row, *[""] * (len(heads) - len(row))])) + " |")
    print()


def judge_all(plan: Plan, maker: Maker, seed: int, variants: Sequence[Words], peers: bool = False) -> list[list[Row]]:
    """Return the rows of a seed's cases for each list of flags. Only one case at a time is on disk."""
    results: list[list[Row]] = [[] for _ in variants]
    for name, case in maker(plan.ground, seed):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, name)
            case.write(folder)
            errors = judge.peer_errors(folder, slow_too=maker is cases.every) if peers else {}
            for rows, flags in zip(results, variants):
                rows.append(judge.judge(plan.binary, folder, flags, errors))
    return results


def error_of(rows: Iterable[Row], kind: str | None = None) -> float:
    return geomean(row.outcome.error for row in rows if kind in (None, row.kind))


def spare(rows: list[Row]) -> float:
    """Return the median case's standard error over the median case's error."""
    answered = [row.outcome for row in rows if row.outcome.verdict != REFUSED]
    if not answered:
        return float("nan")
    return statistics.median(o.standard_error for o in answered) / statistics.median(o.error for o in answered)


def best_single_peer(rows: list[Row]) -> str:
    error, name = min((geomean(row.peers[name] for row in rows), name) for name in rows[0].peers)
    return f"{error:.3f} {name}"


def best_peer_of_each(rows: list[Row]) -> str:
    return cell(geomean(row.best_peer for row in rows))


def print_kinds(plan: Plan, maker: Maker, kinds: dict[str, str], peer: Callable[[list[Row]], str]) -> None:
    """Print a row for each kind of case, and a column for each seed. The peers run on the first seed."""
    runs = [judge_all(plan, maker, seed, [()], plan.peers and seed == plan.seeds[0])[0] for seed in plan.seeds]

    def figures(kind: str | None) -> list[str]:
        parts = [[row for row in rows if kind in (None, row.kind)] for rows in runs]
        within = cell(mean(row.outcome.within for part in parts for row in part), ".0%")
        return [*(cell(error_of(part)) for part in parts), within, *([peer(parts[0])] if plan.peers else [])]

    heads = ["Kind", "What is done to the pair", *(f"Seed {seed}" for seed in plan.seeds), "Within"]
    if plan.peers:
        heads.append(f"Best peer, seed {plan.seeds[0]}")
    made = {row.kind for row in runs[0]}
    print_table(heads, [
        *([kind, text, *figures(kind)] for kind, text in kinds.items() if kind in made),
        [f"**All {len(runs[0])}**", "", *(f"**{figure}**" for figure in figures(None))],
        ["The worst case", "", *(cell(max(row.outcome.error for row in rows)) for rows in runs)],
        ["Median standard error over median error", "", *(cell(spare(rows), ".1f") for rows in runs)],
    ], words=2)

    outcomes = [row.outcome for rows in runs for row in rows]
    good, refused = (sum(o.verdict == verdict for o in outcomes) for verdict in ("good", REFUSED))
    misleading = sum(o.overconfident for o in outcomes)
    print(f"{len(outcomes)} cases: {good} good, {refused} refused, {misleading} misleading.\n")


def smooth_warps(plan: Plan) -> None:
    print_kinds(plan, cases.every, cases.KINDS, best_single_peer)


def hard_cases(plan: Plan) -> None:
    kinds = {kind.__name__: str(kind.__doc__).split(". ")[0].rstrip(".") for kind in hard.KINDS + hard.LARGE_KINDS}
    print_kinds(plan, hard.every, dict(sorted(kinds.items())), best_peer_of_each)


def mixed_troubles(plan: Plan) -> None:
    seeds = range(plan.first, plan.first + plan.cases)
    rows = list(mixed.judge(plan.binary, (mixed.draw(plan.ground, seed) for seed in seeds), peers=plan.peers))
    print_table(["Effect", "Cases", "Error", "Within", "Failed", "Misleading"],
                [[name, t.cases, cell(t.error), cell(t.within, ".0%"), t.failed, t.misleading]
                 for name, t in mixed.by_effect(rows).items()])
    print(f"Seeds {seeds.start} to {seeds.stop - 1}, {mixed.summary(rows)}.\n")


def many_passes(plan: Plan) -> None:
    scene = next(filter(orbit.suits, plan.ground.values()), None)
    if scene is None:
        print(f"Not measured: no scene has over {orbit.LINES} lines and {orbit.SAMPLES} samples.\n")
        return
    rows = list(orbit.fly(plan.binary, scene, plan.seeds[0], plan.passes))
    print_table(["Pass", "Error", "Within", "As an instrument's first pass"],
                [[kind, cell(error), cell(within, ".0%"), cell(alone)]
                 for kind, (error, within, alone) in orbit.by_kind(rows).items()])
    print(f"Seed {plan.seeds[0]}, {orbit.summary(rows)}.\n")


def pairs_with(folder: Path, name: str) -> list[Path]:
    pairs = sorted(path.parent for path in folder.glob(f"*/{name}"))
    if not pairs:
        print(f"Not measured: no folder in {folder} has a {name}.\n")
    return pairs


def control_points(plan: Plan) -> None:
    if rows := [real.judge(plan.binary, pair) for pair in pairs_with(plan.real, "points.csv")]:
        print_table(["Pair", "Result", "Mean miss at the points", "Tolerance"],
                    [[row.pair, row.result, cell(row.miss, ".2f"), cell(row.tolerance, ".2f")] for row in rows], 2)
        print(f"{real.summary(rows)}.\n")


def dense_truth(plan: Plan) -> None:
    if rows := [dense.judge(plan.binary, pair) for pair in pairs_with(plan.dense, "truth.hdr")]:
        print_table(["Pair", "Verdict", "Error", "OpenCV DIS", "Silently wrong"],
                    [[row.pair, row.verdict, cell(row.error), cell(row.dis_error), cell(row.silently_wrong, ".1%")]
                     for row in rows], 2)
        print(f"{dense.summary(rows)}.\n")


def ingredients(plan: Plan) -> None:
    whole, *rest = judge_all(plan, cases.every, plan.seeds[0], [(), *(("--without", name) for name in plan.without)])
    table = [["nothing", "", cell(error_of(whole))]]
    for name, rows in zip(plan.without, rest):
        _, kind = max((error_of(rows, row.kind) / error_of(whole, row.kind), row.kind) for row in whole)
        change = f"{kind}: {error_of(whole, kind):.3f} to {error_of(rows, kind):.3f}"
        table.append([f"`{name}`", change, cell(error_of(rows))])
    print_table(["`--without`", "The kind that loses most", f"All, seed {plan.seeds[0]}"], table, words=2)


TABLES: dict[str, tuple[str, Callable[[Plan], None]]] = {
    "cases": ("Smooth warps", smooth_warps),
    "hard": ("Hard cases", hard_cases),
    "mixed": ("Several troubles at once", mixed_troubles),
    "orbit": ("One instrument over many passes", many_passes),
    "real": ("Real pairs with control points", control_points),
    "dense": ("Real pairs with dense truth", dense_truth),
    "without": ("What each ingredient adds", ingredients),
}


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("--hsregd", required=True)
    scenes.add_option(parser)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--real", type=Path, help="the pairs of real.py (default: `real` beside the scenes)")
    parser.add_argument("--dense", type=Path, help="the pairs of dense.py (default: `dense` beside the scenes)")
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103], help="(default: %(default)s)")
    parser.add_argument("--first", type=int, default=100000, help="the first mixed case's seed (default: %(default)s)")
    parser.add_argument("--cases", type=int, default=400, help="mixed cases (default: %(default)s)")
    parser.add_argument("--passes", type=int, default=72, help="passes of the orbit (default: %(default)s)")
    parser.add_argument("--without", nargs="+", default=["canonical", "edges"], help="(default: %(default)s)")
    parser.add_argument("--peers", action="store_true", help="run the peers too, which takes many times longer")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    beside = args.scenes.resolve().parent
    plan = Plan(args.hsregd, scenes.load(args.scenes), args.real or beside / "real", args.dense or beside / "dense",
                args.seeds, args.first, args.cases, args.passes, args.without, args.peers)
    for title, print_figures in (TABLES[name] for name in args.tables):
        print(f"## {title}\n", flush=True)
        print_figures(plan)


if __name__ == "__main__":
    main()

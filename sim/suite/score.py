#!/usr/bin/python3
"""Score and time hsregd, and the peers beside it, on the folders that cases.py wrote.

Prints each case's mean endpoint error in pixels and its seconds, then geometric means. hsregd is timed
as a whole process, files included; a peer for its solve alone, on images already in memory.
"""
import fnmatch
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import command
import envi
from command import Words
from envi import Array
from measure import endpoint_error, geomean


class Score(NamedTuple):
    """One method's result on one case."""
    error: float
    seconds: float
    folds: int


def hsregd(binary: str, case: Path, flags: Words, stream: bool) -> tuple[str, Array, float]:
    with tempfile.TemporaryDirectory() as scratch:
        field, start = Path(scratch, "field.hdr"), time.perf_counter()
        if stream:
            with command.daemon(binary, Path(scratch)) as daemon:
                daemon.replay(case, "suite", "first")
                daemon.export(field, "suite", "first")
        else:
            command.run(binary, "register", case / "swir.hdr", case / "vnir.hdr", "--field", field, *flags)
        seconds = time.perf_counter() - start
        return "hsregd", envi.read(field)[..., :2], seconds


def peer_fields(case: Path) -> Iterator[tuple[str, Array, float]]:
    import peers  # here, so that its packages are needed only by those who ask for it

    return peers.fields(case, peers.ALL)


def folds(field: Array) -> int:
    """Count the pixels at which the Jacobian's determinant is not positive."""
    (xy, xx), (yy, yx) = np.gradient(field[..., 0]), np.gradient(field[..., 1])
    return int(np.sum((1 + xx) * (1 + yy) - xy * yx <= 0))


def print_means(label: str, rows: list[dict[str, Score]]) -> None:
    cells = [f"{geomean(row[name].error for row in rows):.3f}\t{geomean(row[name].seconds for row in rows):.3f}"
             for name in rows[0]]
    print(label, *cells, sep="\t", flush=True)


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--hsregd", help="the binary to score")
    command.add_flags_option(parser)
    parser.add_argument("--stream", action="store_true", help="go through serve, replay and fields export")
    parser.add_argument("--peers", action="store_true", help="run the peers too (minutes)")
    parser.add_argument("--only", default="*", help="a pattern of case names, such as '*-gap'")
    parser.add_argument("--mean", type=float, default=np.inf, help="fail above this geometric mean")
    parser.add_argument("--worst", type=float, default=np.inf, help="fail if any case is above this")
    args = parser.parse_args()
    warnings.simplefilter("ignore", FutureWarning)
    cases = [case for case in sorted(args.cases.iterdir()) if fnmatch.fnmatch(case.name, args.only)]
    if not cases or not (args.hsregd or args.peers):
        parser.error("nothing to score: give --hsregd or --peers, and at least one case")

    rows: list[dict[str, Score]] = []
    for case in cases:
        truth = envi.read(case / "truth.hdr")
        results = list(peer_fields(case)) if args.peers else []
        if args.hsregd:
            results.append(hsregd(args.hsregd, case, args.flags, args.stream))
        if not rows:
            print("case", *(f"{name}_px\t{name}_s" for name, _, _ in results), sep="\t")
        rows.append({})
        for name, field, seconds in results:
            if field.shape != truth.shape or not np.isfinite(field).all():
                sys.exit(f"{case.name}: {name}'s field must be finite and {truth.shape}, got {field.shape}")
            rows[-1][name] = Score(endpoint_error(field, truth), seconds, folds(field))
        print_means(case.name, rows[-1:])

    kinds = [case.name.rsplit("-", 1)[-1] for case in cases]
    for kind in dict.fromkeys(kinds):
        print_means(f"all-{kind}", [row for row, its in zip(rows, kinds) if its == kind])
    print_means("all", rows)
    if args.hsregd:
        errors, folded = [row["hsregd"].error for row in rows], sum(row["hsregd"].folds for row in rows)
        print(f"hsregd: mean {geomean(errors):.3f} px, worst case {max(errors):.3f} px, {folded} folded pixels")
        sys.exit(int(geomean(errors) > args.mean or max(errors) > args.worst or folded > 0))


if __name__ == "__main__":
    main()

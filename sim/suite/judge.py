#!/usr/bin/python3
"""Judge hsregd on folders of hard.py, cases.py or `hsregd simulate`: is the field right, and does it say when not?

For each case: the mean endpoint error in fixed pixels; the share of errors within the stated 95% bound; and,
where the case has an `ideal` cube, the error of the merged VNIR bands, as the shift in pixels that would do
the same harm. A case is *misleading* if it exits 0, is over 0.2 px wrong, and under 70% is within the bound.
A refused case counts as 1 px in the mean.
"""
import fnmatch
import math
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import command
import envi
import measure
from command import REFUSED, Words
from envi import Array, Mask
from measure import Outcome, cell, geomean, mean


class Row(NamedTuple):
    """One case's figures."""
    kind: str
    outcome: Outcome
    spectra: float  # NaN without an ideal cube
    peers: dict[str, float]  # the error of each peer that ran

    @property
    def best_peer(self) -> float:
        return min(self.peers.values(), default=math.nan)


def spectral_error(merged: Array, ideal: Array, scored: Mask) -> float:
    """Return the median band's RMS error over its RMS slope, which is a length in pixels."""
    steepness = np.hypot(*np.gradient(ideal, axis=(0, 1)))[scored] / np.sqrt(2)
    miss = (merged[..., :ideal.shape[2]] - ideal)[scored & (merged[..., 0] > -9000)]
    return float(np.median(np.sqrt(np.mean(miss**2, 0) / np.mean(steepness**2, 0))))


def peer_errors(case: Path, slow_too: bool = False) -> dict[str, float]:
    import peers  # here, so that its packages are needed only by those who ask for it

    return peers.errors(case, peers.ALL if slow_too else peers.QUICK)


def judge(binary: str, case: Path, flags: Words, peers: dict[str, float]) -> Row:
    ideal, spectra = case / "ideal.hdr", math.nan
    with tempfile.TemporaryDirectory() as scratch:
        field, cube = Path(scratch, "field.hdr"), Path(scratch, "cube.hdr")
        if ideal.exists():
            flags = [*flags, "--out", cube]
        verdict = command.register(binary, case / "swir.hdr", case / "vnir.hdr", field, flags)
        if ideal.exists() and verdict != REFUSED:
            scored = ~np.isnan(envi.read(case / "truth.hdr")[..., 0])
            spectra = spectral_error(envi.read(cube), envi.read(ideal), scored)
        return Row(case.name.rsplit("-", 1)[-1], measure.outcome(verdict, field, case), spectra, peers)


def means(rows: list[Row]) -> tuple[float, float, float, float]:
    """Return the error, the share within the bound, the spectral error and the best peer's error."""
    return (geomean(row.outcome.error for row in rows), mean(row.outcome.within for row in rows),
            geomean(row.spectra for row in rows), geomean(row.best_peer for row in rows))


def note(outcome: Outcome) -> str:
    if outcome.verdict == REFUSED:
        return REFUSED
    return "misleading" if outcome.overconfident else ""


def main() -> None:
    parser = command.parser(__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--hsregd", required=True)
    command.add_flags_option(parser)
    parser.add_argument("--only", default="*", help="patterns of case names, such as '*-snow,*-cloud'")
    parser.add_argument("--peers", action="store_true", help="give each case's best peer too (minutes)")
    parser.add_argument("--mean", type=float, default=np.inf, help="fail above this geometric mean")
    parser.add_argument("--worst", type=float, default=np.inf, help="fail if any case is above this")
    parser.add_argument("--within", type=float, default=0, help="fail if the mean share within the bound is less")
    parser.add_argument("--spectra", type=float, default=np.inf, help="fail above this mean spectral error")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    patterns = args.only.split(",")
    cases = [case for case in sorted(args.cases.iterdir()) if any(fnmatch.fnmatch(case.name, p) for p in patterns)]
    if not cases:
        parser.error("no case matches")

    print("case\tpx\twithin\tspectra_px\tbest_peer_px\tnote")
    rows: list[Row] = []
    for case in cases:
        rows.append(judge(args.hsregd, case, args.flags, peer_errors(case) if args.peers else {}))
        print(case.name, *map(cell, means(rows[-1:])), note(rows[-1].outcome), sep="\t", flush=True)
    for kind in dict.fromkeys(row.kind for row in rows):
        print(f"all-{kind}", *map(cell, means([row for row in rows if row.kind == kind])), sep="\t")

    error, within, spectra, peer = means(rows)
    notes, worst = [note(row.outcome) for row in rows], max(row.outcome.error for row in rows)
    summary = (f"{len(rows)} cases: mean {error:.3f} px, worst {worst:.2f}, {within:.0%} within the bound, "
               f"{notes.count(REFUSED)} refused, {notes.count('misleading')} misleading")
    if spectra > 0:
        summary += f", spectra {spectra:.3f} px"
    if args.peers:
        summary += f", best peer {peer:.3f}"
    print(summary)
    sys.exit(int(error > args.mean or worst > args.worst or within < args.within or spectra > args.spectra
                 or "misleading" in notes))


if __name__ == "__main__":
    main()

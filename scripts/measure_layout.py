"""Measure the drawings of `rnagpb.plot.layout`: overlaps, size and time.

    python scripts/measure_layout.py DATA/pairs/archiveii.dbn.gz

A step is the median distance between consecutive bases. A drawing is clean if no two bases lie within half a
step and the backbone never crosses itself. Its extent is the longer side of its bounding box.
"""

import argparse
import time
import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

import rnagpb
from rnagpb.plot import layout


def crossings(points: NDArray[np.float64]) -> int:
    """How many pairs of backbone steps cross."""
    tails, heads = points[:-1] @ [1, 1j], points[1:] @ [1, 1j]
    middles = (points[:-1] + points[1:]) / 2
    one, other = KDTree(middles).query_pairs(np.abs(heads - tails).max(), output_type="ndarray").T

    def parts(line: NDArray[np.int64], ends: NDArray[np.int64]) -> NDArray[np.bool_]:
        sides = [((end[ends] - tails[line]) / (heads[line] - tails[line])).imag for end in (tails, heads)]
        return sides[0] * sides[1] < -1e-12

    return int((parts(one, other) & parts(other, one)).sum())


def measure(structure: str) -> tuple[bool, float, float, float]:
    """Whether it is clean, its extent over sqrt(n) steps, the share of long steps, and the seconds."""
    started = time.process_time()
    points = layout(structure)
    seconds = time.process_time() - started
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    step = np.median(steps)
    clean = not KDTree(points).query_pairs(step / 2) and not crossings(points)
    return (
        clean,
        np.ptp(points, axis=0).max() / step / np.sqrt(len(points)),
        np.mean(steps > 2 * step),
        seconds,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file")
    parser.add_argument("--shortest", type=int, default=150, help="leave out shorter RNAs (default: 150)")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth RNA")
    args = parser.parse_args()
    warnings.simplefilter("ignore", rnagpb.Notice)
    records = [record for record in rnagpb.read_records(args.file) if isinstance(record, rnagpb.Record)]
    records = [record for record in records if len(record) >= args.shortest][:: args.every]
    clean, extent, stretched, seconds = np.array([measure(record.structure or "") for record in records]).T
    print(f"structures\t{len(records)}")
    print(f"clean\t{clean.mean():.2%}")
    print(f"median extent / sqrt(n)\t{np.median(extent):.2f}")
    print(f"steps over twice the median\t{stretched.mean():.2%}")
    print(f"slowest\t{seconds.max():.2f} s, for {len(records[seconds.argmax()])} nt")


if __name__ == "__main__":
    main()

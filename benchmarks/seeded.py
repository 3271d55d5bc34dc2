"""The options and the report that the benchmarks with seeds share."""

import argparse
import sys
from pathlib import Path
from statistics import mean

Figures = dict[str, float]


def parser_for(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("recordings", type=Path, help="laid out as recordings.txt describes")
    parser.add_argument("--seed", type=int, nargs="+", action="extend", help="default: 0")
    parser.add_argument("--scenekit", default="scenekit", help="on PATH, or an absolute path")
    parser.add_argument("--jobs", type=int, default=1, help="files that are scanned at once")
    return parser


def matching(folder: Path, pattern: str) -> list[Path]:
    """The paths in order of their names, so that a seed means the same on every machine."""
    paths = sorted(folder.glob(pattern))
    if not paths:
        sys.exit(f"Nothing matches {folder / pattern}. benchmarks/recordings.txt has the layout.")
    return paths


def report(title: str, by_seed: dict[int, Figures]) -> None:
    """Print a row for each figure, with its value for each seed, its mean and its range."""
    headings = [*(f"seed {seed}" for seed in by_seed), "mean", "lowest", "highest"]
    print(f"\n{title:40}" + "".join(f"{heading:>10}" for heading in headings))
    for name in next(iter(by_seed.values())):
        values = [figures[name] for figures in by_seed.values()]
        cells = [*values, mean(values), min(values), max(values)]
        print(f"  {name:38}" + "".join(f"{cell:10.3f}" for cell in cells))

"""What the other tools are asked to do: ``python benchmarks/peers.py TASK PATH [COUNT]``."""

import json
import sys
import warnings
from pathlib import Path


def sample(folder: Path, pattern: str, count: int) -> list[Path]:
    labels = [path for path in sorted(folder.rglob(pattern)) if not path.name.startswith("collection")]
    return [labels[position * len(labels) // count] for position in range(count)]


def read_with_pdr(folder: Path, count: int) -> None:
    import pdr

    for label in sample(folder, "*.LBL", count):
        data = pdr.read(label)
        data.load("all")  # pdr.read alone opens no data file


def read_with_pds4_tools(folder: Path, count: int) -> None:
    import pds4_tools

    for label in sample(folder, "*.xml", count):
        pds4_tools.read(str(label), quiet=True)


def parse_labels(folder: Path, rounds: int, parse) -> None:
    paths = [str(folder / name) for name in json.loads((folder / "SOURCES.json").read_text())]
    for path in paths * rounds:
        parse(path)


def parse_with_pdr(folder: Path, rounds: int) -> None:
    from pdr.parselabel.pds3 import read_pvl

    parse_labels(folder, rounds, read_pvl)


def parse_with_pdsgate(folder: Path, rounds: int) -> None:
    from pdsgate.labels import read_label

    parse_labels(folder, rounds, read_label)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    globals()[sys.argv[1]](Path(sys.argv[2]), int(sys.argv[3]))

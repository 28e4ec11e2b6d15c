"""Build a delivery with one fault, validate it, migrate its sound products and show the result.

Usage: python examples/demo.py FOLDER
"""

import shutil
import subprocess
import sys
from pathlib import Path

from delivery import write_delivery


def pdsgate(folder: Path, command: str, expected_status: int) -> None:
    print(f"\n$ pdsgate {command}", flush=True)
    status = subprocess.run([sys.executable, "-m", "pdsgate", *command.split()], cwd=folder).returncode
    if status != expected_status:
        sys.exit(f"expected exit status {expected_status}, and got {status}")


def main(folder: Path) -> None:
    for name in ("delivery", "bundle"):
        shutil.rmtree(folder / name, ignore_errors=True)
    write_delivery(folder / "delivery")
    shutil.copy(Path(__file__).with_name("demo.toml"), folder)
    pdsgate(folder, "validate delivery --offline --report report.html", 1)
    pdsgate(folder, "repair delivery", 0)
    pdsgate(folder, "migrate delivery bundle --offline --config demo.toml", 1)
    pdsgate(folder, "show bundle/data/FIELD_014.xml", 0)
    print(f"\nThe five sound products are now a PDS4 bundle in {folder / 'bundle'}.")
    print(f"Open {folder / 'report.html'} and {folder / 'bundle' / 'migration-report.html'} in a browser.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Measure the main process of a Dask run: ``python -m benchmarks.holding VOLUMES PRODUCTS [WORK]``.

WORK is ``pds3``, ``ledger``, ``pds4``, ``migrate`` or ``in_place``; the default is ``pds3``. A PDS3 holding
has VOLUMES copies of one volume of PRODUCTS small products, made with hard links. A PDS4 holding has as many
bundles.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import WORK
from tests.support import pds4
from tests.support.epps_volume import write_volume

TARGET_MS = 0.05
# A process's own peak is read from /proc, since the one that wait4 gives starts from its parent's.
_MAIN = """
import sys, time
from pdsgate.cli.main import run
from pdsgate.process import collect_less_often
import distributed, pdsgate.cli.validate, pdsgate.validator.holding, pdsgate.reports.text
if sys.argv[1] == "migrate":
    import pdsgate.cli.migrate, pdsgate.migrate.holding.run, pdsgate.reports.html_report
collect_less_often()
start = time.process_time()
status = run(sys.argv[1:])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time() - start, peak.split()[1])
sys.exit(status)
"""


class MainCost(NamedTuple):
    work: str
    milliseconds: float  # of CPU, for a product
    megabytes: float
    worker_megabytes: float  # of the largest


def linked_holding(volumes: int, products: int) -> Path:
    folder = WORK / f"holding-{volumes}-{products}"
    first, last = folder / "VOL_0000", folder / f"VOL_{volumes - 1:04}"
    if not last.exists():
        shutil.rmtree(folder, ignore_errors=True)
        write_volume(first, products=products)
        for number in range(1, volumes):
            shutil.copytree(first, folder / f"VOL_{number:04}", copy_function=os.link)
    return folder


def bundle_holding(bundles: int, products: int) -> Path:
    """Each bundle has identifiers of its own, so only the data files are links."""
    folder = WORK / f"bundles-{bundles}-{products}"
    if not (folder / f"bundle_{bundles - 1:04}" / "bundle_demo.xml").exists():
        shutil.rmtree(folder, ignore_errors=True)
        model, names = folder / "model", [f"table_{number:06}" for number in range(products)]
        for name in names:
            pds4.product(model / "data", name=name)
        for number in range(bundles):
            own, lid = folder / f"bundle_{number:04}", f"{pds4.BUNDLE_LID}_{number:04}"
            shutil.copytree(model, own, copy_function=os.link, ignore=shutil.ignore_patterns("*.xml"))
            for label in model.glob("data/*.xml"):
                (own / "data" / label.name).write_text(label.read_text().replace(pds4.BUNDLE_LID, lid))
            pds4.collection(own / "data", *(f"P,{lid}:data:{name}::1.0" for name in names), lid=f"{lid}:data")
            label = pds4.bundle(own, f"{pds4.COLLECTION_LID}::1.0")
            label.write_text(label.read_text().replace(pds4.BUNDLE_LID, lid))
        shutil.rmtree(model)
    return folder


def _runs(work: str, volumes: int, products: int) -> dict[str, list[object]]:
    size, report = f"{volumes:,} {{}} of {products:,} products on Dask", ["--report", WORK / "holding.json"]
    if work == "pds4":
        return {size.format("PDS4 bundles"): ["validate", bundle_holding(volumes, products), *report]}
    folder, name = linked_holding(volumes, products), size.format("volumes")
    if work == "migrate":  # it saves an HTML and a JSON report in the bundle
        return {f"{name}, migrating": ["migrate", folder, WORK / "holding-out"]}
    if work == "in_place":
        copy = shutil.copytree(folder, WORK / "holding-out", copy_function=os.link)
        return {f"{name}, migrating in place": ["migrate", copy, "--in-place"]}
    validate, ledger = ["validate", folder, *report], ["--ledger", WORK / "holding.db"]
    if work == "ledger":
        return {f"{name}, with a new ledger": validate + ledger, f"{name}, reusing it": validate + ledger}
    return {name: validate}


def _peak_megabytes(process: int) -> float:
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) * 1024 / 1e6


def main_costs(volumes: int, products: int, work: str = "pds3") -> Iterator[MainCost]:
    """Each run prints the text report and saves the JSON one. Only its imports are left out."""
    os.environ["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"  # as docs/large-runs.md advises
    from distributed import LocalCluster

    (WORK / "holding.db").unlink(missing_ok=True)
    shutil.rmtree(WORK / "holding-out", ignore_errors=True)
    runs, workers = _runs(work, volumes, products), os.cpu_count()
    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        for name, words in runs.items():
            command = [sys.executable, "-c", _MAIN, *words, "--scheduler", cluster.scheduler_address]
            done = subprocess.run(list(map(str, command)), capture_output=True, check=True)
            seconds, kilobytes = map(float, done.stdout.splitlines()[-1].split())
            largest = max(_peak_megabytes(worker.pid) for worker in cluster.workers.values())
            milliseconds = 1e3 * seconds / (volumes * products)
            yield MainCost(f"main process, {name}", milliseconds, kilobytes * 1024 / 1e6, largest)


if __name__ == "__main__":
    for cost in main_costs(int(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:]):
        print("{}: {:.3f} ms a product, {:.0f} MB; a worker {:.0f} MB".format(*cost), flush=True)

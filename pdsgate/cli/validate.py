"""``pdsgate validate``"""

from pathlib import Path
from typing import Annotated

import typer

from pdsgate import validator
from pdsgate.cli import options
from pdsgate.cli.output import deliver, showing_progress, vet_report_files


def validate(
    targets: Annotated[
        list[Path], typer.Argument(metavar="TARGET...", help="Labels, data files or folders.")
    ],
    form: options.FormatOption = options.Format.TEXT,
    reports: options.Reports = None,
    spec: options.Spec = None,
    schemas: options.Schemas = None,
    catalogs: options.Catalogs = None,
    schema_hosts: options.SchemaHosts = None,
    offline: options.Offline = False,
    fail_on: options.FailOnOption = options.FailOn.ERROR,
    jobs: options.Jobs = None,
    ledger: options.Ledger = None,
    rehash: options.Rehash = False,
    baseline: options.Baseline = None,
    scheduler: options.Scheduler = None,
    config: options.ConfigFile = None,
    verbose: options.Verbose = False,
) -> None:
    """Check that each data file holds what its description says.

    Exit status: 0 passed, 1 failed, 2 could not run, 3 a check could not run.
    """
    vet_report_files(reports or (), targets)
    with showing_progress() as progress:
        report = validator.validate(
            *targets,
            spec=spec,
            schemas=schemas,
            catalogs=catalogs or (),
            schema_hosts=schema_hosts or (),
            offline=offline,
            fail_on=fail_on,
            jobs=jobs,
            ledger=ledger,
            rehash=rehash,
            baseline=baseline,
            scheduler=scheduler,
            config=config,
            progress=progress,
        )
    deliver(report, form, reports or (), verbose=verbose)

"""``pdsgate migrate``"""

from pathlib import Path
from typing import Annotated

import typer

from pdsgate import migrate as migration
from pdsgate.cli import options
from pdsgate.cli.output import deliver, showing_progress, vet_report_files


def migrate(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A label, a data file or a folder.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The folder for the product or the bundle.")],
    repair: Annotated[bool, typer.Option("--repair", help="Apply the sure label fixes, in memory.")] = False,
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Also read back with pds4-tools.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would happen; write nothing.")] = False,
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
    """Rewrite products as PDS4, and prove that no value changed.

    Exit status: 0 all migrated, 1 errors or a product not migrated, 2 could not run.
    """
    vet_report_files(reports or (), [source, out])
    with showing_progress() as progress:
        report = migration.migrate(
            source,
            out,
            repair=repair,
            cross_check=cross_check,
            dry_run=dry_run,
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

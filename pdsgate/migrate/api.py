"""Migrate a source: the function behind the command and the Python API."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from pdsgate.labels.folders import listings_kept
from pdsgate.migrate.bundle.catalog import read_catalog
from pdsgate.migrate.bundle.context import check_context_config
from pdsgate.migrate.bundle.description import describe
from pdsgate.migrate.choices.collections import check_collection_config
from pdsgate.migrate.choices.reading import read_product_entries
from pdsgate.migrate.job import MigrationJob, no_space_error
from pdsgate.migrate.publish.assembly import Assembly
from pdsgate.migrate.publish.documents import with_document_lids
from pdsgate.migrate.publish.in_place import InPlaceVolume
from pdsgate.migrate.publish.output import OutputFolder, PublishingError, check_destination
from pdsgate.migrate.publish.worker_log import take_over_logs
from pdsgate.migrate.release.assembly import ReleaseAssembly
from pdsgate.migrate.release.delivery import ReleaseDelivery
from pdsgate.migrate.release.identifiers import (
    KeptIdentifiers,
    read_output,
    save_identifiers,
    with_earlier_id,
)
from pdsgate.migrate.release.previous import PreviousRelease
from pdsgate.migrate.release.versions import NextRelease, demand_first_release
from pdsgate.migrate.request import LINKS, CopyMethod
from pdsgate.migrate.run import MigrationRun, MigrationSetup
from pdsgate.model.errors import UsageError, using_storage
from pdsgate.reports.report import Report
from pdsgate.storage import Location, PathLike, StorageError
from pdsgate.storage.location import list_ahead
from pdsgate.validator.release.index import ReleaseIndex
from pdsgate.validator.run import Run
from pdsgate.validator.settings import Progress, run_options, settings_from
from pdsgate.validator.targets import locate_targets


@using_storage()
def migrate(
    source: PathLike,
    out: PathLike | None = None,
    *,
    in_place: bool = False,
    link: str | None = None,
    previous: PathLike | None = None,
    repair: bool = False,
    cross_check: bool = False,
    dry_run: bool = False,
    fail_on: str = "error",
    baseline: PathLike | None = None,
    config: PathLike | None = None,
    spec: PathLike | None = None,
    schemas: PathLike | None = None,
    catalogs: Sequence[PathLike] = (),
    schema_hosts: Sequence[str] = (),
    offline: bool = False,
    anonymous: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    ledger: PathLike | None = None,
    rehash: bool = False,
    progress: Progress | None = None,
    top_folder: PathLike | None = None,
) -> Report:
    """Migrate a label or a data file to a PDS4 product, or a folder to a PDS4 bundle.

    Each product is validated, written, and then compared with its source. A product with errors is
    reported and left out. No file of the source is ever changed.

    Parameters
    ----------
    source
        A label, a data file or a folder.
    out
        The output folder. An interrupted migration into it is continued.
    in_place
        Take no ``out``: put each PDS4 label beside its source, and the bundle's files into ``source``.
        Files are only added. ``added_files`` lists them, and ``remove_added`` takes them away.
    link
        ``"hard"`` or ``"reflink"``: put such links into ``out`` in place of copies of unchanged data.
    previous
        The released bundle, which is only read. ``out`` becomes its whole next release, and ``source``
        needs to hold only what is new or changed. The report's ``release`` lists the differences.
    repair
        Apply the sure label fixes in memory, and report each.
    cross_check
        Also read the output with pds4-tools, and the source with pdr if it is installed.
    dry_run
        Write nothing, and report what a migration would do.
    config
        A TOML file with the bundle's identity, citation and context. ``pdsgate init`` drafts one.
    fail_on, baseline, spec, schemas, catalogs, schema_hosts, offline, anonymous
        As in ``pdsgate.validate``.
    jobs, scheduler, ledger, rehash, progress, top_folder
        As in ``pdsgate.validate``.

    Returns
    -------
    Report
        Each product's ``outputs`` are its new labels, relative to ``out``, or in place to ``source``.

    Raises
    ------
    PdsgateError
        If the run cannot start or continue, for example because the disk is full.

    Examples
    --------
    >>> report = migrate("volume", "bundle", config="pdsgate.toml", repair=True)
    >>> refused = [product.path for product in report.products if product.status == "failed"]
    """
    settings = settings_from(run_options(locals()), [source])
    copy_method = _copy_method(out, in_place, link)
    check_context_config(settings.config)
    product_entries = read_product_entries(settings.config, config)
    (source,) = locate_targets([source])
    if out is None:
        out = source if source.is_dir() else source.parent
    else:
        out = Location.of(out).resolve()
        check_destination(source, out, settings.options.top_folder)
    if out.archive:
        raise UsageError(f"nothing is written into a zip or tar; give an output folder outside {out.archive}")
    if in_place and previous is not None:
        raise UsageError(
            "--previous writes the next release beside the old one, so it needs an output folder"
        )
    released = None if previous is None else PreviousRelease(previous, source, out)
    if link and any(
        each.bucket or each.archive for each in (source, out, released.root if released else out)
    ):
        raise UsageError("--link needs plain folders on one disk; a bucket, zip or tar has no links")
    list_ahead(filter(Location.is_dir, [source, out]))
    delivery = released and ReleaseDelivery(source, released)
    output = read_output(out) if source.is_dir() else None
    catalog = delivery.catalog(settings.options) if delivery else read_catalog(source, settings.options)
    bundle = describe(source, settings.config, catalog, out)
    if released:
        bundle = released.describe(bundle, settings.config)
    elif output:
        demand_first_release(output)
        bundle = with_earlier_id(bundle, settings.config, source, output)
    check_collection_config(settings.config, has_authors=bool(bundle.authors) or not source.is_dir())
    job = MigrationJob(
        settings.options,
        settings.config,
        catalog,
        bundle,
        None,
        source.is_dir(),
        repair,
        cross_check,
        product_entries=product_entries,
        copy_method=copy_method,
        previous=released.fingerprint if released else "",
        run_token=os.urandom(8).hex() if in_place else "",
    )
    with ExitStack() as cleanup:
        whole = delivery.completed(cleanup) if delivery else source
        has_lasting_results = whole == source and not dry_run  # a completed delivery is a temporary copy
        run = Run([whole], settings if has_lasting_results else settings._replace(ledger=None), "migrate")
        run.needs_products = delivery is None
        run.add_findings(delivery.findings if delivery else ())
        kept = KeptIdentifiers(
            whole, bundle.lid, settings.config, output, released.index if released else None
        )
        release = NextRelease(released, kept, job) if released else None
        setup = MigrationSetup(job, whole, out, kept, release)
        if dry_run:
            with run:
                report = _carry_out(run, setup)
        else:
            with listings_kept(job.run_token), _writing(out, source, in_place) as folder, run:
                report = _carry_out(run, _begun(run, setup, folder, output))
    if whole != source:
        report.location = source
    if settings.ledger is None and not report.reused:
        report.reused = None
    return report


def _begun(
    run: Run, setup: MigrationSetup, folder: OutputFolder, earlier: ReleaseIndex | None
) -> MigrationSetup:
    """Take over what earlier runs left in the folder, and get ready to publish there."""
    if earlier:
        save_identifiers(earlier)
    take_over_logs(folder, run.ledger or run.open_ledger(folder.ledger))
    setup.kept.given_name = folder.journal.name_of
    job = replace(setup.job, staging=folder.staging)
    assembly = ReleaseAssembly(folder, job, setup.release) if setup.release else Assembly(folder, job)
    return setup._replace(job=job, assembly=assembly)


def _carry_out(run: Run, setup: MigrationSetup) -> Report:
    job, source, _, kept, release, _ = setup
    job = with_document_lids(release.with_documents(job, source) if release else job, source, kept)
    setup = setup._replace(job=job)
    if cluster := run.execution.cluster:
        from pdsgate.migrate.holding.run import HoldingMigration, volumes_for_workers

        if volumes := volumes_for_workers(job, source):
            return HoldingMigration(run, setup, cluster, volumes).carry_out()
    return MigrationRun(run, setup).carry_out()


def _copy_method(out: PathLike | None, in_place: bool, link: str | None) -> CopyMethod:
    if in_place and out is not None:
        raise UsageError("--in-place adds files to the source, so it takes no output folder")
    if in_place and link:
        raise UsageError("--link is for an output folder; --in-place makes no copy of the data anyway")
    if not (in_place or (out is not None and os.fspath(out))):
        raise UsageError("no output folder was given; name OUT, or give --in-place")
    if link not in (None, *LINKS):
        raise UsageError(f"--link must be {' or '.join(LINKS)}, not {link}")
    return CopyMethod.IN_PLACE if in_place else CopyMethod(link or CopyMethod.COPY)


@contextmanager
def _writing(out: Location, source: Location, in_place: bool) -> Iterator[OutputFolder]:
    try:
        output = (InPlaceVolume if in_place else OutputFolder)(out, source, is_bundle=source.is_dir())
        with closing(output.journal):
            try:
                output.begin()
                yield output
            except (UsageError, PublishingError):
                output.abandon()
                raise
    except (OSError, StorageError, sqlite3.Error) as error:
        raise no_space_error(error) from None

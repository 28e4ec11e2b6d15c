"""One migration: every product, then the plain documents, then the bundle and the report."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from pdsgate.migrate.bundle.labels import record_lidvids
from pdsgate.migrate.choices.products import IdentifierClaims
from pdsgate.migrate.job import MigrationJob, skipped, without_output
from pdsgate.migrate.parts import attribute_change
from pdsgate.migrate.publish.accounting import Accounts
from pdsgate.migrate.publish.assembly import Assembly, discard, publish_product
from pdsgate.migrate.publish.in_place import VolumeNames
from pdsgate.migrate.publish.journal import ScratchJournal
from pdsgate.migrate.publish.output import REPORTS
from pdsgate.migrate.publish.tally import MigrationTally, is_invalid_label
from pdsgate.migrate.release.assembly import ReleaseAssembly
from pdsgate.migrate.release.delivery import PartialVolumes
from pdsgate.migrate.release.identifiers import KeptIdentifiers
from pdsgate.migrate.release.versions import NextRelease
from pdsgate.migrate.restoring import accepted
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.results import (
    Fate,
    MigrationResult,
    OtherFile,
    Outcome,
    ProductResult,
    Status,
)
from pdsgate.reports.report import Report
from pdsgate.rules.codes.diagnosis import LOST_RETURNS
from pdsgate.rules.codes.migration import (
    CONFIGURED,
    INFERRED,
    SHARED_IDENTIFIER,
    TEMPLATE,
    UNFINISHED,
)
from pdsgate.rules.codes.release import NEW_IDENTIFIER
from pdsgate.rules.registry import Problem
from pdsgate.storage import Location
from pdsgate.storage.location import temporary_folder
from pdsgate.validator.jobs import Task, run_task
from pdsgate.validator.run import Found, Run
from pdsgate.validator.walking import FolderListing, run_order


class DecidedFile(NamedTuple):
    file: OtherFile
    findings: tuple[Finding, ...] = ()  # for the bundle as a whole


class MigrationSetup(NamedTuple):
    job: MigrationJob
    source: Location
    out: Location
    kept: KeptIdentifiers
    release: NextRelease | None = None
    assembly: Assembly | None = None  # without it, it is a dry run


class MigrationRun:
    def __init__(self, run: Run, setup: MigrationSetup) -> None:
        job, source, out, kept, self._release, self._assembly = setup
        self._run, self._job, self._source, self._out = run, job, source, out
        self._kept, self._namer = kept, kept.namer()
        self._accounts = Accounts(source)
        self._tally = MigrationTally(job)
        self._volume_names = None
        if job.in_place and self._assembly is None:
            self._volume_names = VolumeNames(out, ScratchJournal(), is_bundle=job.in_bundle)
            self._volume_names.read_record()
        self._claims = IdentifierClaims(job.product_entries, record_lidvids(job.bundle))

    def carry_out(self) -> Report:
        tally = self._tally
        with closing(self._claims):
            self._migrate_products()
            self._run.needs_products &= not tally.withdrawn
            self._run.demand_products()
            withdrawn = sorted(tally.withdrawn, key=lambda file: run_order(file.path))
            other_files = list(map(self._relative, chain(withdrawn, self._other_files())))
        self._keep_undelivered()
        findings = [
            *self._inferred(),
            *tally.documents.findings(),
            *tally.unmatched.findings(),
            *self._kept.withdrawals.findings(),
            *self._check_outline(),
        ]
        is_spoilt = self._job.in_bundle and self._has_invalid_label(findings)
        is_whole = self._job.in_bundle and tally.outline.collections and not is_spoilt
        outline = tally.outline if is_whole else None
        if self._release and not is_spoilt:
            self._release.settle_whole(tally.outline)
            findings += self._release.findings
        if self._assembly:
            findings += self._assembly.replacements()
            if outline:
                self._assembly.publish_collections(outline)
            findings += self._assembly.clear_earlier_files()
        report = self._run.finish(findings, accepted if self._job.repair else None)
        if is_spoilt:  # past the gate: no waiver makes a bundle of what has no bundle.xml
            message = "the bundle is not finished, and gets no bundle.xml: pdsgate wrote an invalid label"
            report.add_findings([UNFINISHED.finding(Problem(message))])
        totals, bundle = tally.totals, self._job.bundle
        version = self._release.version_of(bundle.lid) if self._release else bundle.version
        report.release = self._release.changes if self._release else None
        report.earlier_products = self._kept.others()
        totals.bundle = f"{bundle.lid}::{version}" if outline else None
        totals.refused_files = list(map(self._run.relative, sorted(self._refused_files(), key=str)))
        totals.left_out = sum(file.fate is Fate.LEFT_OUT for file in other_files)
        totals.bytes_free = self._out.free_bytes() if totals.dry_run else 0
        report.migration, report.other_files, report.not_migrated = totals, other_files, totals.refused
        if self._assembly:
            if self._assembly.output.keeps_reports:
                _save_timeless(report, self._assembly.output.staging)
            self._run.close()  # the ledger may lie in the work folder
            self._assembly.seal(outline)
        return report

    def _keep_undelivered(self) -> None:
        """A product of the previous release stays, unless it is replaced or withdrawn."""
        volumes = PartialVolumes(self._source, self._run.discovery) if self._release else None
        for product in self._release.undelivered() if self._release else ():
            if volumes and product.source:
                volumes.note_undelivered(product.source)
            self._tally.outline.add(product.member)
            self._tally.totals.bytes_needed += product.size
            if isinstance(self._assembly, ReleaseAssembly):
                self._assembly.keep_product(product)
        for earlier in self._kept.others():
            self._tally.unmatched.note(earlier.path)

    def _check_outline(self) -> list[Finding]:
        outline = self._tally.outline
        if not (self._job.in_bundle and outline.collections):
            return []
        outline.add_records()
        findings = outline.schema_findings()
        self._tally.note_findings(findings)
        return findings + outline.choice_findings()

    def _has_invalid_label(self, of_bundle: list[Finding]) -> bool:
        """A product with an invalid label has no output, so a waiver lets the bundle go on without it."""
        report = self._run.report
        products = report.products.with_findings() if self._tally.met_invalid_label else ()
        judged = chain(report.findings, (found for product in products for found in product.findings))
        return any(map(is_invalid_label, chain(of_bundle, judged)))

    def _migrate_products(self) -> None:
        self._settle(self._run.outcomes(self._job, self._named))

    def _settle(self, outcomes: Iterable[Found]) -> None:
        for found in outcomes:
            self._account_for(found, self._publish_or_skip(found))

    def _account_for(self, found: Found, settled: ProductResult) -> None:
        """``found`` is the product as it came from its job, and ``settled`` what became of it."""
        self._accounts.note(settled)

    def _refused_files(self) -> Iterable[str]:
        return self._accounts.of_refused_products()

    def _named(self, tasks: Iterable[Task]) -> Iterator[Task]:
        return (task._replace(name=self._new_name(task.path.relative_to(task.root))) for task in tasks)

    def _new_name(self, path: Location) -> str:
        name = self._namer.name(path)
        if self._assembly and name != path.stem:
            self._assembly.output.journal.add_name(path, name)
        return name

    def _claim(self, task: Task, result: ProductResult) -> tuple[Finding, ...]:
        """Give the product its identifiers, or return the error that another has them."""
        path = task.path.relative_to(task.root)
        if result.member is None:
            return ()
        objections = self._kept.objections(path, result.member)
        return (
            objections
            if _has_error(objections)
            else objections + self._claims.claim(path, result.member.lidvids)
        )

    def _in_kept_collection(self, found: Found, job: MigrationJob) -> tuple[Found, MigrationJob]:
        """Migrate a product again, if an earlier pdsgate put it into another collection."""
        task, member = found.task, found.result.member
        if member and (collection := self._kept.kept_collection(task.path.relative_to(task.root), member)):
            job = replace(job, kept_collection=collection)
            if result := run_task(job, task):
                discard(found.result)
                found = Found(task, result, False)
        return found, job

    def _withdrawal(self, found: Found) -> OtherFile | None:
        """Drop the product, if the config withdraws it."""
        task, result, _ = found
        self._tally.unmatched.note(path := task.path.relative_to(task.root))
        if (reason := self._kept.withdrawal(path, result.member)) is None:
            return None
        discard(result)
        return OtherFile(task.path, Fate.LEFT_OUT, f"the config withdraws it: {reason}")

    def _publish_or_skip(self, found: Found) -> ProductResult:
        """The volume has a say before a product is published: its checksum list may know better."""
        objections, job = self._run.observations(found.result), self._job
        if job.repair and objections:
            found, objections, job = self._with_listed_returns(found, objections)
        found, job = self._in_kept_collection(found, job)
        if withdrawn := self._withdrawal(found):
            self._tally.withdrawn.append(withdrawn)
            return without_output(found.result)
        objections += self._claim(found.task, found.result)
        if replace(found.result, findings=objections).status is Status.FAILED and found.result.member:
            discard(found.result)
            result = skipped(found.result)
        elif self._assembly:
            was_staged = found.result.staged is not None
            found = self._assembly.publish(found, job)
            result = found.result
            if result.staged:
                self._run.remember(found, [self._out / file.name for file in result.staged.files])
            elif not was_staged:
                self._run.remember(found)
        else:
            result = self._rehearse(found, job)
        self._report(replace(result, findings=(*result.findings, *objections)))
        return result

    def _rehearse(self, found: Found, job: MigrationJob) -> ProductResult:
        """In place, a dry run meets the names that are taken in the volume."""
        if self._release:
            return self._release.foreseen(found)
        return (publish_product(self._volume_names, found, job) if self._volume_names else found).result

    def _with_listed_returns(
        self, found: Found, objections: tuple[Finding, ...]
    ) -> tuple[Found, tuple[Finding, ...], MigrationJob]:
        """Migrate a product again if only the checksum list shows that its data files lost their CRs."""
        job, paths = self._job, {file.path for file in found.result.files}
        damage = tuple(each for each in objections if each.traits.kind == LOST_RETURNS and each.file in paths)
        if damage and found.result.member:
            job = replace(job, listed_damage=damage)
            if result := run_task(job, found.task):
                discard(found.result)
                found = Found(found.task, result, False)
        restored = {each.file for each in found.result.findings if each.traits.kind == LOST_RETURNS}
        left = (each for each in objections if not (each in damage and each.file in restored))
        return found, tuple(map(accepted, left)), job

    def _report(self, result: ProductResult) -> None:
        totals = self._tally.totals
        migration = result.migration or MigrationResult(Outcome.REFUSED, totals.dry_run, sources=result.files)
        totals.migrated += migration.outcome is not Outcome.REFUSED
        totals.unchanged += migration.outcome is Outcome.UNCHANGED
        totals.rewritten += migration.outcome is Outcome.REWRITTEN
        totals.refused += migration.outcome is Outcome.REFUSED
        self._count(result)
        sources = tuple(file._replace(path=self._run.relative(file.path)) for file in migration.sources)
        self._run.add(replace(result, migration=migration._replace(sources=sources)))

    def _count(self, result: ProductResult) -> None:
        self._tally.note(result, self._job.documents)
        if result.migration and result.member:
            self._kept.note(result.member.lidvids)
            if self._release:
                self._release.note(result, self._out)

    def _other_files(self) -> Iterator[OtherFile]:
        for fate in self._fates():
            file, findings = self._carry(fate) if isinstance(fate, Location) else fate
            self._run.add_findings(findings)
            if self._release and file.fate is Fate.LEFT_OUT:
                self._release.note_left_out(file, self._source)
            yield file
        yield from self._accounts.outside_source()

    def _fates(self) -> Iterator[DecidedFile | Location]:
        """What becomes of each file that is no product's. A bare path is yet to be carried."""
        for folder in self._run.discovery.source_listings():
            yield from self._fates_in(folder)

    def _fates_in(self, folder: FolderListing) -> Iterator[DecidedFile | Location]:
        for fate in self._accounts.others_in(folder):
            if isinstance(fate, Location):
                yield fate
            elif self._release and self._release.has_format_document(self._source, fate.path):
                yield Location(fate.path)
            else:
                yield DecidedFile(fate)

    def _carry(self, path: Location) -> DecidedFile:
        """Migrate a file as a document."""
        job = replace(self._job, plain_files=True)
        task = self._run.discovery.leftovers.get(path, Task(path, self._source))
        if not task.name:
            task = task._replace(name=self._new_name(path.relative_to(self._source)))
        result = run_task(job, task)
        assert result is not None
        found, job = self._in_kept_collection(Found(task, result, False), job)
        if withdrawn := self._withdrawal(found):
            return DecidedFile(withdrawn)
        result = found.result
        if _has_error(objections := self._claim(task, result)):
            discard(result)
            result, objections = without_output(replace(result, findings=objections)), ()
        if self._assembly:
            result = self._assembly.publish(Found(task, result, False), job).result
        else:
            result = self._rehearse(Found(task, result, False), job)
        if result.member is None:
            objections += tuple(filter(_is_of_label, result.findings))
            return DecidedFile(OtherFile(path, Fate.LEFT_OUT, result.findings[-1].message), objections)
        self._count(result)
        made = result.migration or MigrationResult(Outcome.UNCHANGED)
        notes = tuple(replace(found, file=None) for found in result.findings if found.changes)
        file = OtherFile(
            path, Fate.CARRIED_OVER, "", made.outputs, made.lidvid, made.sources, made.written, notes
        )
        return DecidedFile(file, objections)

    def _relative(self, file: OtherFile) -> OtherFile:
        sources = tuple(each._replace(path=self._run.relative(each.path)) for each in file.sources)
        return file._replace(path=self._run.relative(file.path), sources=sources)

    def _inferred(self) -> Iterator[Finding]:
        bundle = self._job.bundle
        configured = []
        for key, value in bundle.values().items():
            if key != "bundle.id" and not self._job.in_bundle:
                continue
            change = attribute_change(key, value)
            if (origin := bundle.inferred.get(key)) is None:
                configured.append(change)
            elif key == "bundle.id":
                yield INFERRED.finding(
                    Problem(f"every LID begins with {bundle.lid}, made from {origin}", changes=(change,))
                )
            else:
                yield INFERRED.finding(
                    Problem(f"the config has no {key}, so it is taken from {origin}", changes=(change,))
                )
        citation = self._job.config.citation
        for key, text in (("citation.editors", "; ".join(citation.editors)), ("citation.doi", citation.doi)):
            if text and self._job.in_bundle:
                configured.append(attribute_change(key, text))
        if configured:
            yield CONFIGURED.finding(
                Problem("the config gives values of the bundle", changes=tuple(configured))
            )


def _is_of_label(finding: Finding) -> bool:
    """Whether it is about the new label, and not about the source file."""
    return is_invalid_label(finding) or finding.code in (
        TEMPLATE.code,
        SHARED_IDENTIFIER.code,
        NEW_IDENTIFIER.code,
    )


def _has_error(findings: Iterable[Finding]) -> bool:
    return any(finding.severity is Severity.ERROR for finding in findings)


def _save_timeless(report: Report, folder: Location) -> None:
    """The saved copy leaves out how the run went, so that any two runs give the same bytes."""
    circumstances = report.reused, report.seconds
    report.reused, report.seconds = None, 0.0
    try:
        with temporary_folder(None if folder.bucket else folder) as local:
            for name in REPORTS:
                report.save(local / name)
                (local / name).copy_to(folder / name)
    finally:
        report.reused, report.seconds = circumstances

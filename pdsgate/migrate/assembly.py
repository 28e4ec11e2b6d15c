"""Gather migrated products into collections and a bundle."""

import shutil
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from pdsgate.migrate.bundle.labels import Coverage, bundle_label, collection_label
from pdsgate.migrate.job import Migration, refused
from pdsgate.migrate.output import BUNDLE_LABEL, SUPERSEDED_FOLDER, ForeignFileError, Output
from pdsgate.migrate.product.conformance import schema_findings
from pdsgate.migrate.xml.areas import StoredFile
from pdsgate.model.findings import Finding
from pdsgate.model.results import ProductResult
from pdsgate.rules.bundling import SUPERSEDED
from pdsgate.rules.registry import Problem
from pdsgate.validator.run import Found
from pdsgate.validator.tasks import run_task

_RENAMINGS = 3


class Assembly:
    def __init__(self, output: Output, job: Migration) -> None:
        self.output = output
        self._job = job
        self._collections: defaultdict[str, Coverage] = defaultdict(Coverage)
        self._whole = Coverage()
        self.findings: list[Finding] = []

    def publish(self, found: Found, job: Migration) -> Found:
        """Move a staged product into place. If another has one of its file names, make it again."""
        task, result, reused = found
        for _ in range(_RENAMINGS):
            if "staged" not in result.facts or not (taken := self.output.taken(_written(result))):
                break
            discard(result)
            job = replace(job, taken_names=job.taken_names | taken)
            result, reused = run_task(job, task) or refused(result, "it vanished during the run"), False
        else:
            discard(result)
            result = refused(result, "other products have every name that its files could take")
        if "staged" in result.facts:
            result = self._place(result, reused)
        return Found(task, result, reused)

    def _place(self, result: ProductResult, reused: bool) -> ProductResult:
        staged = result.facts["staged"]
        try:
            if reused:
                self.output.keep(_written(result))
            else:
                self.output.publish(_written(result), Path(staged["from"]))
        except ForeignFileError as error:
            return refused(result, str(error))
        finally:
            discard(result)
        self.output.journal.add_member(staged["collection"], result.extra["lidvid"])
        for coverage in (self._collections[staged["collection"]], self._whole):
            coverage.add(staged["times"], staged["level"], staged["context"])
        return result

    def complete(self) -> list[StoredFile]:
        """Publish the collections, and stage the bundle's label: it must be the last file to appear."""
        job, output = self._job, self.output
        if not job.in_bundle:
            output.keep(output.earlier_files())
            return []
        for name, coverage in sorted(self._collections.items()):
            rows = (f"P,{lidvid}\r\n".encode() for lidvid in output.journal.members(name))
            inventory = output.stage(f"{name}/collection_{name}.csv", rows)
            text = collection_label(
                name, job.bundle, coverage, inventory._replace(name=Path(inventory.name).name)
            )
            output.publish(
                [inventory, self._staged_label(f"{name}/collection_{name}.xml", text)], output.staging
            )
        self._set_aside(output.earlier_files())
        if not self._collections:
            return []
        text = bundle_label(job.bundle, job.config, job.catalog.identity, self._whole, self._collections)
        return [self._staged_label(BUNDLE_LABEL, text)]

    def _staged_label(self, name: str, text: bytes) -> StoredFile:
        label = self.output.stage(name, [text])
        for finding in schema_findings(self.output.staging / Path(name).name, self._job.options):
            named = finding if finding.fix else replace(finding, message=f"{name}: {finding.message}")
            if named not in self.findings:
                self.findings.append(named)
        return label

    def _set_aside(self, files: list[StoredFile]) -> None:
        if files:
            self.output.set_aside(files)
            message = f"files of an earlier run, such as {files[0].name}, were moved to {SUPERSEDED_FOLDER}"
            self.findings.append(SUPERSEDED.finding(Problem(message, count=len(files))))


def discard(result: ProductResult) -> None:
    if "staged" in result.facts:
        shutil.rmtree(result.facts["staged"]["from"], ignore_errors=True)


def _written(result: ProductResult) -> list[StoredFile]:
    return [StoredFile(file["path"], file["size"], file["md5"]) for file in result.extra["written"]]

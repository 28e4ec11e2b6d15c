"""One run over some targets: find the products, have them worked on, and gather the report."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Self

from pdsgate.model.errors import UsageError
from pdsgate.model.findings import Finding
from pdsgate.model.results import ProductResult
from pdsgate.reports.report import Action, Report, in_turn
from pdsgate.storage import Location, PathLike
from pdsgate.validator.discovery import Discovery
from pdsgate.validator.executors import POOL_FROM_TASKS, Execution
from pdsgate.validator.gate import Gate
from pdsgate.validator.jobs import ProductJob, Task
from pdsgate.validator.settings import RunSettings
from pdsgate.validator.targets import is_compressed_tar

if TYPE_CHECKING:
    from pdsgate.validator.ledger import Ledger


# These depend on more than the product, so they may be gone in the next run.
_PASSING_TROUBLE = ("run.", "schema.unavailable", "context.unavailable")


class Found(NamedTuple):
    task: Task
    result: ProductResult
    reused: bool


class Run:
    def __init__(self, targets: Sequence[PathLike], settings: RunSettings, action: Action) -> None:
        self._started = time.monotonic()
        self.settings = settings
        self.discovery = Discovery(targets, settings, bundles=action == "validate")
        self.report = Report(self.discovery.root, action, settings.fail_on)
        self.report.plugins = settings.options.plugins
        self.gate = Gate(settings.config, settings.baseline)
        self.ledger: Ledger | None = None
        self.needs_products = True  # the delivery for a next release may have none
        self.files_done = 0
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        try:
            if self.settings.ledger:
                self.open_ledger(self.settings.ledger)
            jobs = 1 if any(map(is_compressed_tar, self.discovery.folders)) else self.settings.jobs
            cluster = None
            if self.settings.scheduler:
                from pdsgate.validator.cluster import Cluster

                cluster = Cluster.at(self.settings.scheduler)
            self.execution = Execution(jobs, cluster)
        except BaseException:
            self.close()
            raise
        self._resources.callback(self.execution.close)
        self.report.spread = self.execution.spread
        self._resources.callback(setattr, self.report, "spread", in_turn)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def open_ledger(self, path: Location) -> "Ledger":
        from pdsgate.validator.ledger import Ledger

        self.ledger = Ledger(path, self.report.action)
        self._resources.callback(self.ledger.close)
        self.report.reused = 0
        return self.ledger

    def outcomes(
        self,
        job: ProductJob,
        prepare: Callable[[Iterable[Task]], Iterable[Task]] = iter,
        phases: Sequence[Callable[[], Iterable[Task]]] = (),
    ) -> Iterator[Found]:
        """Each product's result, in a fixed order. ``prepare`` may name or drop tasks.

        ``phases`` are the methods of the discovery that give the tasks. The default is both.
        """
        progress = self.settings.progress
        if self.ledger:
            self.ledger.begin(job)
        recall = self.ledger.recall if self.ledger and not self.settings.rehash else None
        self.discovery.list_ahead()
        if recall is None and self.discovery.has_labels(POOL_FROM_TASKS):
            self.execution.start_pool(job)
        done = self.files_done
        total = done + self.discovery.count_files() if progress else 0
        for phase in phases or (self.discovery.labels, self.discovery.unclaimed):
            for task, result, reused in self.execution.map(job, prepare(phase()), recall):
                self.discovery.note(task, result)
                if result:
                    self.report.data_bytes += sum([file.size for file in result.files])
                    if reused:
                        self.report.reused = (self.report.reused or 0) + 1
                    yield Found(task, result, reused)
                if progress:
                    done += len({task.path, *[file.path for file in result.files]}) if result else 1
                    progress(min(done, total), total)
        if progress:
            progress(total, total)

    def check_products(self, job: ProductJob) -> None:
        """Add each product to the report, with what its volume or bundle says of it."""
        for found in self.outcomes(job):
            self.remember(found)
            added = self.observations(found.result)
            self.add(replace(found.result, findings=found.result.findings + added) if added else found.result)

    def remember(self, found: Found, outputs: Sequence[str] = ()) -> None:
        if self.ledger is None or found.reused:
            return
        if any(finding.code.startswith(_PASSING_TROUBLE) for finding in found.result.findings):
            self.ledger.forget(found.task)
        else:
            self.ledger.store(found.task, found.result, outputs)

    def observations(self, result: ProductResult) -> tuple[Finding, ...]:
        """What the volume or bundle has to say about this product."""
        found: list[Finding] = []
        for survey in self.discovery.surveys_of(result.path):
            found += survey.observe(result)
        return tuple(found)

    def add(self, result: ProductResult) -> None:
        path = self.relative(result.path)
        findings = self.gate.judge(path, self._located(result.findings)) if result.findings else ()
        judged = ProductResult(path, result.standard, findings, result.migration)
        self.report.add_product(judged)
        if self.ledger:
            self.ledger.note_verdict(result.path, judged)

    def add_findings(self, findings: Iterable[Finding]) -> None:
        self.report.add_findings(self.gate.judge(None, self._located(findings)))

    def finish(
        self, more: Iterable[Finding] = (), repair: Callable[[Finding], Finding] | None = None
    ) -> Report:
        """Complete the report. ``repair`` may replace a finding about a volume as a whole."""
        self.demand_products()
        findings = self.discovery.finish()
        self.add_findings([*(map(repair, findings) if repair else findings), *more])
        self.report.count_volumes(map(self.relative, self.discovery.volumes))
        if self.ledger:
            shares, holding = self.report.findings_by_volume(), self.report.is_holding
            volumes = {
                each: shares[self.relative(each) if holding else None] for each in self.discovery.volumes
            }
            self.ledger.note_finished(self.discovery.folders, volumes)
        if self.execution.cluster:  # the report is printed when the workers are gone
            from pdsgate.reports.overview import gather

            gather(self.report)
        self.report.seconds = time.monotonic() - self._started
        return self.report

    def demand_products(self) -> None:
        """A file that was named, or a whole run, must not pass because there was nothing to check."""
        for path in set(self.discovery.files).intersection(self.discovery.undescribed()):
            raise UsageError(
                f"nothing to {self.report.action} in {path}: it is not a label, has no label beside it, "
                f"and is of no known format (--spec names one){self._advice([path])}"
            )
        if self.needs_products and not self.report.summary.products:
            cause = f" ({self.discovery.findings[0].message})" if self.discovery.findings else ""
            raise UsageError(
                f"nothing to {self.report.action} in {self.discovery.root}: no product found{cause}"
                + self._advice(self.discovery.undescribed())
            )

    def _advice(self, undescribed: list[Location]) -> str:
        from pdsgate.labels.drafting.advice import advice_for

        return advice_for(undescribed, self.settings.options.spec)

    def relative(self, path: str) -> str:
        location = Location(path)
        return str(location.relative_to(self.discovery.root)) if location.is_absolute() else path

    def _located(self, findings: Iterable[Finding]) -> tuple[Finding, ...]:
        return tuple(replace(each, file=self.relative(each.file)) if each.file else each for each in findings)

"""What a worker does with one product: check it, write it into a staging folder, and prove it."""

import errno
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from pdsgate.config.schema import Config, Facets
from pdsgate.labels.folders import listings_kept
from pdsgate.labels.schemas.cache import SchemaStore, UnavailableError
from pdsgate.labels.schemas.cache import place_of as place_of_url
from pdsgate.labels.schemas.context_products import CONTEXT_LIST
from pdsgate.labels.schemas.fetch import core_addresses
from pdsgate.migrate.bundle.catalog import Catalog
from pdsgate.migrate.bundle.context import ContextChoice, ContextSource, product_context
from pdsgate.migrate.bundle.description import Description, processing_level
from pdsgate.migrate.bundle.naming import label_stem_beside
from pdsgate.migrate.choices.placement import PlacedProduct, placement_of
from pdsgate.migrate.choices.products import ProductChoices, product_choices
from pdsgate.migrate.choices.texts import ProductEntry, TemplateFaultError, TemplateFiles
from pdsgate.migrate.mappings.template import schemas_named_in
from pdsgate.migrate.names import free_name, free_name_beside
from pdsgate.migrate.parts import Notes, attribute_change
from pdsgate.migrate.plan.expanded import with_side_faults_excused
from pdsgate.migrate.plan.product import format_files, with_companions
from pdsgate.migrate.product import migration_steps, rehearse_product, unlabelled
from pdsgate.migrate.request import CopyMethod, Migrated, Placeholders, ProductClass, ProductRequest
from pdsgate.migrate.restoring import with_returns_restored
from pdsgate.migrate.steps import Pause, Steps, next_group, to_the_end
from pdsgate.migrate.write.dictionaries import schema_addresses
from pdsgate.migrate.write.elements import meaningful
from pdsgate.migrate.write.sources import Sources
from pdsgate.model.changes import Change
from pdsgate.model.errors import RunError
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.memo import Memo
from pdsgate.model.origin import Origin
from pdsgate.model.product import Family, Identity, Product
from pdsgate.model.results import (
    CollectionMember,
    Digest,
    MigrationResult,
    Outcome,
    ProductResult,
    StagedProduct,
    Status,
)
from pdsgate.rules.codes.migration import CONFIGURED, CONTEXT, INFERRED, REFUSED, SKIPPED
from pdsgate.rules.pds4.names import name_problem
from pdsgate.rules.product import Checked, check_product
from pdsgate.rules.registry import Problem
from pdsgate.storage import Location, Version
from pdsgate.storage.location import fetch_ahead, list_ahead, scratch_folder
from pdsgate.storage.transfers import OVERLAPPED_BYTES
from pdsgate.validator.jobs import ProductJob, Task, result_of, with_files_ahead
from pdsgate.validator.repair import sure_repair, with_sure_fixes

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_OBSERVATIONS = (ProductClass.OBSERVATIONAL, ProductClass.SPICE_KERNEL)


@dataclass(frozen=True)
class MigrationJob(ProductJob):
    """Check a product, write it into a staging folder and prove it. The main process publishes it."""

    config: Config
    catalog: Catalog
    bundle: Description
    staging: Location | None  # None for a dry run
    in_bundle: bool
    repair: bool = False
    cross_check: bool = False
    plain_files: bool = False  # the tasks are files without a label, to be carried as documents
    taken_names: frozenset[str] = frozenset()  # in lower case
    documents: Mapping[Location, str] = field(default_factory=dict, compare=False)  # their LIDs
    product_entries: tuple[ProductEntry, ...] = ()
    listed_damage: tuple[Finding, ...] = ()  # what a volume's checksum list has shown of this task's files
    kept_collection: str | None = None  # where an earlier run put this task's product
    copy_method: CopyMethod = CopyMethod.COPY
    previous: str = ""  # the previous release's fingerprint: a stored result holds only for that one
    run_token: str = field(default="", repr=False)  # of a run that adds files to its source

    def __call__(self, task: Task) -> ProductResult | None:
        with listings_kept(self.run_token):
            return to_the_end(self._steps(task))

    def run_all(self, tasks: Sequence[Task]) -> Iterator[ProductResult | None]:
        waiting = with_files_ahead(tasks)
        while True:
            with listings_kept(self.run_token):
                results = next_group(waiting, self._steps, self.options)
            if not results:
                return
            yield from results

    def expect(self, results: Sequence[ProductResult | None]) -> None:
        """A bucket cannot rename, so small files are published by way of this process."""
        if self.staging and self.staging.bucket:
            staged = [result.staged for result in results if result and result.staged]
            list_ahead(each.folder for each in staged)
            small = (
                (each, file) for each in staged for file in each.new_files if file.size <= OVERLAPPED_BYTES
            )
            fetch_ahead(each.folder / Location(file.name).name for each, file in small)

    def _steps(self, task: Task) -> Steps[ProductResult | None]:
        with Sources((), {}) as early:
            return (yield from self._result(task, early))

    @property
    def in_place(self) -> bool:
        return self.copy_method is CopyMethod.IN_PLACE

    @property
    def _hashes_once(self) -> bool:
        """Where no copy is made, the checksum is most of the work. So the check's own is taken."""
        return self.staging is not None and self.copy_method in (CopyMethod.IN_PLACE, CopyMethod.HARD_LINK)

    def _result(self, task: Task, early: Sources) -> Steps[ProductResult | None]:
        stamps: dict[Location, Version | None] = {}
        checked = self._checked(task, stamps, early)
        if checked is None:
            return None
        checked = with_side_faults_excused(checked)
        result = result_of(checked)
        if self.options.undelivered:  # the ledger and the accounts know only files that exist
            result = replace(
                result, includes=tuple(path for path in result.includes if Location(path).exists())
            )
        if result.status is Status.FAILED:
            return skipped(result)
        if self._hashes_once:
            early.adopt(checked.digests)
        yield Pause(sum(file.size for file in result.files) or task.path.size())
        try:
            return (yield from self._migrated(result, checked, task, stamps, early))
        except OSError as error:
            if error.errno in _NO_SPACE:
                raise no_space_error(error) from None
            raise

    def _checked(self, task: Task, stamps: dict[Location, Version | None], early: Sources) -> Checked | None:
        """Each file is stamped before it is checked, so that a later change shows."""
        path = task.path
        stamps[path] = path.version()
        if self.plain_files:
            return unlabelled(path)
        product = self.load(task, self.reading(task))
        if product is None or product.family is Family.PDS4:
            return None
        product = with_companions(product, self.reading(task))
        for other in (*(file.path for file in product.files if file.path), *product.includes):
            stamps.setdefault(other, other.version())
        self._begin_large_files(product, task, early)
        checked = check_product(product, self.options, hash_files=task.hash_files)
        if product.family is not Family.PDS3:
            return checked
        return with_sure_fixes(self._repaired(checked, task) if self.repair else checked, self.reading(task))

    def _begin_large_files(self, product: Product, task: Task, early: Sources) -> None:
        """Use the second core during the check. Where originals are kept, every source file is copied."""
        if self.staging is None:
            return
        is_copied = self.copy_method is CopyMethod.COPY and self.config.data.originals == "keep"
        if is_copied and not self.staging.bucket:
            early.copy_large(product, self.staging)
        elif not task.hash_files:
            early.hash_large(product)

    def _repaired(self, checked: Checked, task: Task) -> Checked:
        if restored := with_returns_restored(checked, self.listed_damage, self.reading(task)):
            return restored
        repair = sure_repair(task.path, self.reading(task))
        if repair is None:
            return checked
        digests = {digest.path: digest for digest in checked.digests}
        return repair.checked._replace(
            findings=(*repair.findings, *repair.checked.findings),
            digests=tuple(digests.get(digest.path, digest) for digest in repair.checked.digests),
        )

    def _migrated(
        self,
        result: ProductResult,
        checked: Checked,
        task: Task,
        stamps: dict[Location, Version | None],
        early: Sources,
    ) -> Steps[ProductResult]:
        path = task.path.relative_to(task.root)
        folders = path.parts[:-1]
        if self.in_place and (fault := _forbidden_folder(folders)):
            return refused(result, f"{fault}, so no PDS4 label may lie in it; migrate to an output folder")
        placed = placement_of(
            checked.product,
            path,
            self.config,
            is_plain=self.plain_files,
            kept_collection=self.kept_collection,
        )
        checked = checked._replace(product=placed.product)
        product_class, place, chosen = placed.product_class, placed.place, placed.chosen
        identity = checked.product.identity
        collection_lid, notes = f"{self.bundle.lid}:{place.collection}", Notes(task.path)
        try:
            own = product_choices(
                self.product_entries, placed.product, product_class, path, collection_lid, notes.about(None)
            )
        except TemplateFaultError as fault:
            return without_output(replace(result, findings=(*result.findings, notes.refusal(fault))))
        result = replace(result, findings=(*result.findings, *notes))
        choices = ContextSource(self.config, self.catalog, self.options).choices(identity)
        is_observation = product_class in _OBSERVATIONS
        choices = [choice for choice in choices if is_observation or not choice.is_uncertain]
        chosen_level = chosen.processing_level or self.config.data.processing_level
        level = chosen_level or processing_level(identity.data_set_ids or self.catalog.identity.data_set_ids)
        request = ProductRequest(
            folder=scratch_folder(self.staging),
            stem=task.name,
            lid=own.lid or f"{collection_lid}:{task.name.lower()}",
            product_class=product_class,
            context=product_context(choices),
            processing_level=level if is_observation else None,
            purpose=chosen.purpose,
            facets=chosen.facets,
            title=own.title,
            template=own.template,
            model_version=self.bundle.model_version,
            version=self.bundle.version,
            publication_year=self.bundle.year,
            curating_facility=self.config.bundle.curating_facility,
            placeholders=Placeholders(self.config.data.placeholders),
            keep_originals=self.config.data.originals == "keep",
            keep_references=not self.in_bundle,
            documents=self.documents,
            copy_method=self.copy_method,
            stamps=stamps,
            hashes=early.hashes,
            copies=early.copies,
            is_compared=bool(self.previous),
            cross_check=self.cross_check,
            cross_check_source=self.cross_check,
            options=self.options,
            choose_name=partial(free_name, prefix=task.name, taken=self.taken_names),
        )
        folder = f"{place.folder}/" if self.in_bundle else ""
        if self.in_place:
            request, folder = self._beside(request, checked.product), "".join(f"{name}/" for name in folders)
        remarks = (
            *self._remarks(task, choices, None if chosen_level else request.processing_level),
            *_configured(task, identity, request, own, choices, chosen_level),
            *self._unforeseen(task, identity),
        )
        if self.staging is None:
            return _rehearsed(result, checked, request, placed, folder, remarks)
        yield Pause()
        migrated = yield from migration_steps(checked, request)
        result = replace(result, findings=(*result.findings, *migrated.findings))
        if not migrated.labels:
            request.folder.remove_tree()
            return without_output(result)
        staged = _staged(migrated, request, folder)
        return replace(
            result,
            findings=(*result.findings, *remarks),
            absent=(*result.absent, *self._absent_references(request)),
            migration=MigrationResult(
                migrated.data,
                outputs=tuple(folder + label for label in migrated.labels),
                lidvid=f"{request.lid}::{request.version}",
                values_compared=migrated.values_compared,
                bytes_identical=migrated.bytes_identical,
                sources=tuple(Digest(*file) for file in migrated.sources),
                written=tuple(
                    Digest(*file) for file in (staged.new_files if self.in_place else staged.files)
                ),
            ),
            member=_member(migrated, request, placed),
            staged=staged,
        )

    @cached_property
    def _lookups(self) -> Memo:
        return Memo()

    def _absent_references(self, request: ProductRequest) -> list[str]:
        """Where `pdsgate schemas fetch` would put what is lacking: its arrival outdates a stored result."""
        store = SchemaStore.of(self.options)
        key = request.model_version, request.template.files if request.template else ()
        return self._lookups.get(
            key,
            lambda: [str(store.cache / place) for place in _reference_places(*key) if not store.held(place)],
        )

    def _beside(self, request: ProductRequest, product: Product) -> ProductRequest:
        """In place, files are named after the source's. The originals are there anyway, at no cost."""
        own = {path.name.lower() for path in (product.path, *(f.stored_path for f in product.files)) if path}
        return replace(
            request,
            stem=label_stem_beside(product.path, self.taken_names | own),
            choose_name=partial(free_name_beside, taken=self.taken_names),
            keep_originals=True,
            keep_references=False,
        )

    def _remarks(
        self, task: Task, choices: list[ContextChoice], inferred_level: str | None
    ) -> Iterator[Finding]:
        at = Origin(task.path)
        for choice in choices:
            changes = (_context_change(choice),)
            if choice.remark and choice.is_uncertain:
                fix = f"give it under [[{choice.sort}]] in the config"
                yield CONTEXT.finding(Problem(choice.remark, at, fix=fix, changes=changes))
            elif choice.remark:
                yield CONTEXT.finding(Problem(choice.remark, at, Severity.INFO, changes=changes))
        if inferred_level:
            message = f"the processing level {inferred_level} is taken from DATA_SET_ID"
            yield INFERRED.finding(
                Problem(message, at, changes=(attribute_change("processing_level", inferred_level),))
            )

    def _unforeseen(self, task: Task, identity: Identity) -> Iterator[Finding]:
        """The bundle was described from a sample of the labels, which may have missed a data set."""
        known = {name.upper() for name in self.catalog.identity.data_set_ids}
        own = {name.upper() for name in identity.data_set_ids if meaningful(name)}
        if self.catalog.is_sampled and known and own and own.isdisjoint(known) and not self.config.bundle.id:
            message = f"the bundle's name and description leave out the data set {identity.data_set_id}"
            fix = "give bundle.id, bundle.title and citation.description in the config"
            yield INFERRED.finding(Problem(message, Origin(task.path), Severity.WARNING, fix=fix))


def _context_change(choice: ContextChoice) -> Change:
    return attribute_change(choice.sort, choice.reference.lid or choice.reference.name, choice.label_name)


def _in_words(facets: Facets) -> str:
    terms = (facets.discipline_name, facets.facet1, facets.facet2, *facets.wavelength_range, *facets.domain)
    return ", ".join(filter(None, terms))


def _configured(
    task: Task,
    identity: Identity,
    request: ProductRequest,
    own: ProductChoices,
    choices: list[ContextChoice],
    level: str | None,
) -> Iterator[Finding]:
    """Say which values of the product's label the config gave."""
    is_summarised = request.processing_level and request.product_class is ProductClass.OBSERVATIONAL
    values = (
        attribute_change("logical_identifier", own.lid),
        attribute_change("title", own.title, identity.title),
        attribute_change("template", own.template.files[0][0] if own.template else None),
        attribute_change("processing_level", level and request.processing_level),
        attribute_change("purpose", request.purpose if is_summarised else None),
        *(attribute_change("Science_Facets", _in_words(each)) for each in request.facets if is_summarised),
        *(_context_change(choice) for choice in choices if choice.remark is None),
    )
    if changes := tuple(change for change in values if change.after):
        yield CONFIGURED.finding(
            Problem("the config gives values of the label", Origin(task.path), changes=changes)
        )


def _rehearsed(
    result: ProductResult,
    checked: Checked,
    request: ProductRequest,
    placed: PlacedProduct,
    folder: str,
    remarks: Sequence[Finding],
) -> ProductResult:
    try:
        plan = rehearse_product(checked, request)
        labels = [request.folder / name for name in plan.migrated.labels if request.is_compared]
        drafts = tuple(label.read(label.size()) for label in labels)
    finally:
        request.folder.remove_tree()
    result = replace(result, findings=(*result.findings, *plan.migrated.findings))
    if plan.data is Outcome.REFUSED:
        return without_output(result)
    migration = MigrationResult(plan.data, dry_run=True, reasons=plan.reasons, bytes_needed=plan.bytes_needed)
    if request.is_compared:
        migration = migration._replace(sources=tuple(Digest(*file) for file in plan.migrated.sources))
    result = replace(
        result,
        findings=(*result.findings, *(each for each in remarks if each.severity is not Severity.INFO)),
        member=_member(plan.migrated, request, placed)._replace(drafts=drafts),
    )
    if request.copy_method is not CopyMethod.IN_PLACE:
        return replace(result, migration=migration)
    migration = migration._replace(outputs=tuple(folder + label for label in plan.migrated.labels))
    return replace(result, migration=migration, staged=_staged(plan.migrated, request, folder))


def _staged(migrated: Migrated, request: ProductRequest, folder: str) -> StagedProduct:
    return StagedProduct(
        request.folder,
        tuple(file._replace(name=folder + file.name) for file in migrated.files),
        tuple(file._replace(name=folder + file.name) for file in migrated.unstaged),
    )


def _forbidden_folder(folders: Sequence[str]) -> str | None:
    problems = (name_problem(name, Origin(Location(name)), is_folder=True) for name in folders)
    return next((each.message for each in problems if each and each.severity is None), None)


def _member(migrated: Migrated, request: ProductRequest, placed: PlacedProduct) -> CollectionMember:
    shared = format_files(placed.product) if request.copy_method is CopyMethod.IN_PLACE else ()
    return CollectionMember(
        placed.place.collection,
        lidvids=tuple(f"{lid}::{request.version}" for lid in migrated.lids),
        context=request.context,
        times=(migrated.start_time, migrated.stop_time) if request.product_class in _OBSERVATIONS else (),
        processing_level=request.processing_level,
        kept=tuple(file.name for file in migrated.sources if file.name not in shared),
        usual_collection=placed.usual_collection,
        config_entries=placed.entries,
    )


def _reference_places(model_version: str, template: TemplateFiles) -> list[str]:
    places = [
        *map(place_of_url, core_addresses(model_version) + schema_addresses(model_version)),
        CONTEXT_LIST,
    ]
    for address in schemas_named_in(template):
        with suppress(UnavailableError):  # it is no address that could be fetched
            places.append(place_of_url(address))
    return places


def without_output(result: ProductResult) -> ProductResult:
    return replace(result, migration=None, member=None, staged=None)


def skipped(result: ProductResult) -> ProductResult:
    finding = SKIPPED.finding(Problem("not migrated, because of its errors", Origin(Location(result.path))))
    return without_output(replace(result, findings=(*result.findings, finding)))


def refused(result: ProductResult, reason: str) -> ProductResult:
    finding = REFUSED.finding(Problem(reason, Origin(Location(result.path))))
    return without_output(replace(result, findings=(*result.findings, finding)))


def no_space_error(error: Exception) -> RunError:
    cause = getattr(error, "strerror", None) or error
    return RunError(f"cannot write the output ({cause}); once that is put right, the same command resumes")

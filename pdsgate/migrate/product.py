"""Plan, write and prove one product."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from pdsgate.labels.pds4 import load_pds4
from pdsgate.labels.pds4.document import Pds4Label
from pdsgate.migrate.choices.texts import place_in_words
from pdsgate.migrate.cross_check import LabelledPart, cross_check, cross_check_source
from pdsgate.migrate.mappings.keywords import note_left_out
from pdsgate.migrate.mappings.profiles import with_profile
from pdsgate.migrate.mappings.registry import additions_for
from pdsgate.migrate.mappings.spectra import with_spectra
from pdsgate.migrate.mappings.statistics import statistics_of
from pdsgate.migrate.mappings.subject import LabelledObject, MappingSubject
from pdsgate.migrate.mappings.template import template_lines
from pdsgate.migrate.mappings.view import KeywordView
from pdsgate.migrate.parts import Notes, RefusalError
from pdsgate.migrate.plan.bit_fields import may_be_packed, with_bit_fields
from pdsgate.migrate.plan.product import (
    PlannedFile,
    decoding_advice,
    format_files,
    plain_file,
    plan_outputs,
    plan_sources,
    product_class_of,
    references,
    require_no_errors,
)
from pdsgate.migrate.proof.coverage import prove_coverage, prove_originals
from pdsgate.migrate.proof.line_ends import prove_restored
from pdsgate.migrate.proof.objects import prove_part, proving_file
from pdsgate.migrate.proof.spec import prove_records
from pdsgate.migrate.proof.transcription import prove_transcribed
from pdsgate.migrate.proof.values import Compared, disproof
from pdsgate.migrate.request import CopyMethod, Forecast, Migrated, ProductClass, ProductRequest
from pdsgate.migrate.steps import Pause, Steps, to_the_end
from pdsgate.migrate.write.dictionaries import Addition
from pdsgate.migrate.write.label import Area, LabelWriter, Role, local_identifiers
from pdsgate.migrate.write.objects import FieldStatistics
from pdsgate.migrate.write.sources import Sources, require_as_read
from pdsgate.migrate.write.spec_tables import SpecTables
from pdsgate.migrate.write.staging import DryStaging, Staging
from pdsgate.migrate.write.times import utc_time
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.errors import PdsgateError, RunError
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.names import ORIGINAL_ENDING
from pdsgate.model.options import Options, Reading
from pdsgate.model.origin import Origin
from pdsgate.model.product import Family, Identity, Product
from pdsgate.model.results import (
    Outcome,
    StoredFile,
)
from pdsgate.model.spec import FramedRecords
from pdsgate.rules.codes.general import APPLIED
from pdsgate.rules.codes.migration import CONVERTED, INVALID, NOT_VALIDATED, REWRITTEN, TEMPLATE
from pdsgate.rules.codes.specs import BY_LABEL
from pdsgate.rules.pds4 import schemas
from pdsgate.rules.product import Checked
from pdsgate.rules.registry import Problem
from pdsgate.storage import Location

OUR_FAULT = (
    "the fault is in the label that pdsgate wrote, not in the source: "
    "check any identifier that the config gives, or else report it as a bug in pdsgate"
)


def schema_findings(
    label: Location | Pds4Label, options: Options, additions: Sequence[Addition] = ()
) -> list[Finding]:
    """Schemas that cannot be obtained are one warning: the migration itself is still proved."""
    if isinstance(label, Pds4Label):
        findings, label = schemas.label_findings(label, options), label.path
    else:
        findings = schemas.schema_findings(label, options)
    broken = [found for found in findings if not found.unchecked and found.severity is not Severity.INFO]
    lines = template_lines(label.read(label.size()), additions) if broken else {}
    faults = [_schema_fault(found, lines.get(found.line)) for found in broken]
    if any(found.unchecked for found in findings):
        words = "the PDS4 schemas are unavailable, so the new label was not validated against them"
        faults.append(
            NOT_VALIDATED.finding(Problem(words, fix="run `pdsgate schemas fetch`, or give --schemas"))
        )
    return faults


def _schema_fault(found: Finding, in_template: Origin | None) -> Finding:
    if in_template:
        message = f"{place_in_words(in_template)}: {found.message}"
        return TEMPLATE.finding(Problem(message, in_template, found.severity))
    message = f"the new label breaks a schema: {found.message}"
    return INVALID.finding(Problem(message, severity=found.severity, fix=OUR_FAULT))


def migration_steps(checked: Checked, request: ProductRequest) -> Steps[Migrated]:
    """Write the product into the request's folder and prove it. It raises ``OSError`` and ``RunError``."""
    notes = Notes(checked.product.path)
    staging = Staging(request)
    try:
        return (yield from _ProductMigration(checked, request, notes, staging).steps())
    except PdsgateError as error:
        staging.discard()
        if isinstance(error, RunError):
            raise
        return Migrated(findings=(notes.refusal(error),))
    except BaseException:
        staging.discard()
        raise


def unlabelled(path: Location) -> Checked:
    """A plain file as a product."""
    files, identity = (plain_file(path),), Identity(title=path.name)
    product = Product(path=path, family=Family.PLAIN, standard="plain", files=files, identity=identity)
    return Checked(product, (), ())


def rehearse_product(checked: Checked, request: ProductRequest) -> Forecast:
    """What ``migrate_product`` would do. Only the labels are written, to be checked against the schemas."""
    notes = Notes(checked.product.path)
    try:
        migrated = _ProductMigration(checked, request, notes, DryStaging(request)).rehearse()
    except RunError:
        raise
    except PdsgateError as error:
        return Forecast(Outcome.REFUSED, (str(error),), 0, Migrated(findings=(notes.refusal(error),)))
    reasons = tuple(found.message for found in notes if found.code == REWRITTEN.code)
    unstaged = {file.name for file in migrated.unstaged}
    needed = sum(file.size for file in migrated.files if file.name not in unstaged)
    return Forecast(migrated.data, reasons, needed, migrated)


def _legacy(product: Product) -> SpecTables | None:
    return next(
        (SpecTables(file, item) for file, item in product.objects() if isinstance(item, FramedRecords)), None
    )


class _Written(NamedTuple):
    """One new label and its files."""

    label: StoredFile
    lid: str
    areas: Sequence[Area]  # first those of a legacy file's tables, then one for each output
    outputs: Sequence[PlannedFile]
    additions: Sequence[Addition]


class _ProductMigration:
    def __init__(self, checked: Checked, request: ProductRequest, notes: Notes, staging: Staging) -> None:
        self.checked, self.product = checked, checked.product
        self.request, self.notes, self.staging = request, notes, staging
        self.product_class = request.product_class or product_class_of(self.product)

    def steps(self) -> Steps[Migrated]:
        product = self.product
        require_no_errors(self.checked, self.product_class)
        with Sources(self._source_paths(), self.request.stamps, self.request.hashes) as sources:
            require_as_read(product)
            legacy = _legacy(product)
            written = yield from self._write_all(legacy, sources)
            yield Pause()
            self.staging.finish()
            yield Pause()
            read_back = [self._read_back(each) for each in written]
            yield Pause()
            compared = self._prove(legacy, written, read_back)
            labels = [each.source for each in read_back if isinstance(each.source, Pds4Label)]
            yield Pause(labels=labels)
            faults = self._schema_faults(written, labels)
            if self.request.cross_check:
                cross_check(read_back[0])
            if self.request.cross_check_source:
                self._cross_check_source(written[0], read_back[0])
            digests = sources.unaltered()
        checked = {digest.path: digest for digest in self.checked.digests}
        for source in digests:
            if (seen := checked.get(source.name)) and (seen.size, seen.md5 or source.md5) != source[1:]:
                raise RefusalError(f"{Location(source.name).name} has changed since it was checked")
        return replace(
            self._migrated(written, (*self.notes, *faults)),
            sources=digests,
            values_compared=compared.decoded_values,
            bytes_identical=compared.identical_bytes,
        )

    def rehearse(self) -> Migrated:
        require_no_errors(self.checked, self.product_class)
        paths = self._source_paths()
        with Sources(paths if self.request.is_compared else (), {}) as sources:
            written = to_the_end(self._write_all(_legacy(self.product), sources))
            digests = sources.unaltered() or tuple(StoredFile(str(path), path.size(), "") for path in paths)
        warnings = (note for note in self.notes if note.severity is not Severity.INFO)
        faults = self._schema_faults(written, [self.request.folder / each.label.name for each in written])
        return replace(self._migrated(written, (*warnings, *faults)), sources=digests)

    def _source_paths(self) -> list[Location]:
        product = self.product
        paths = [
            product.path,
            *(file.stored_path for file in product.files if file.stored_path),
            *format_files(product),
        ]
        return paths + references(product, self.product_class, self.request)

    def _write_all(self, legacy: SpecTables | None, sources: Sources) -> Steps[list[_Written]]:
        request, product_class = self.request, self.product_class
        yield Pause()
        outputs = [] if legacy else self._planned()
        originals = plan_sources(self.product, product_class, outputs) if request.keep_originals else []
        tables = self._decoded(legacy) if legacy else []
        if not (originals and product_class is ProductClass.DOCUMENT):
            return [
                (yield from self._labelled(product_class, request, [*outputs, *originals], sources, tables))
            ]
        words = "a PDS4 document holds only ASCII or UTF-8 text, so the original is a product beside it"
        self.notes.about(None).add(CONVERTED, words)
        beside = replace(request, stem=request.stem + ORIGINAL_ENDING, lid=request.lid + ORIGINAL_ENDING)
        return [
            (yield from self._labelled(product_class, request, outputs, sources)),
            (yield from self._labelled(ProductClass.ANCILLARY, beside, originals, sources)),
        ]

    def _planned(self) -> list[PlannedFile]:
        self.product = with_profile(self.product, self.request.options.spec, self.notes)
        outputs = plan_outputs(self.product, self.product_class, self.request, self.notes)
        if may_be_packed(self.product, self.request):
            outputs = [
                output._replace(parts=tuple(with_bit_fields(part, self.notes) for part in output.parts))
                for output in outputs
            ]
        outputs = with_spectra(self.product, outputs)
        for file in self.product.files:
            if file.by_spec:
                words = f"the data were checked as {file.by_spec.name} too, but are migrated by their label"
                self.notes.about(None).add(BY_LABEL, words, fix=decoding_advice(file))
        if self.request.copy_method is CopyMethod.IN_PLACE:  # labels may not share a file: each is a document
            shared = format_files(self.product)
            outputs = [
                o for o in outputs if o.role is not Role.ORIGINAL or o.parts[0].file.path not in shared
            ]
        return sorted(outputs, key=lambda output: output.role.value)

    def _decoded(self, legacy: SpecTables) -> list[Area]:
        areas = legacy.write(self.staging, self.request, self.notes)
        start, stop = legacy.times
        identity = replace(self.product.identity, start_time=start, stop_time=stop)
        self.product = replace(self.product, identity=identity)
        return areas

    def _labelled(
        self,
        product_class: ProductClass,
        request: ProductRequest,
        outputs: Sequence[PlannedFile],
        sources: Sources,
        tables: Sequence[Area] = (),
    ) -> Steps[_Written]:
        """Write the outputs, and a label for them and for the tables that are written already."""
        yield Pause()
        areas = [*tables, *(self._write(output, sources) for output in outputs)]
        yield Pause()
        is_main = product_class is self.product_class  # not the original beside a document
        additions, statistics = self._mapped(areas, outputs) if is_main else ([], {})
        yield Pause()
        writer = LabelWriter(self.product, product_class, request, self.notes.about(None))
        text = writer.write(areas, additions, statistics)
        label = self.staging.new_label(request.stem).extend([text])
        return _Written(label.stored, request.lid, areas, outputs, additions)

    def _mapped(
        self, areas: Sequence[Area], outputs: Sequence[PlannedFile]
    ) -> tuple[list[Addition], FieldStatistics]:
        """What the source's keywords add to the label. Those that add nothing are noted."""
        identifiers = local_identifiers(areas)
        has_objects = self.product_class is not ProductClass.DOCUMENT
        data = [output for output in outputs if output.role is Role.DATA and has_objects]
        subject = MappingSubject(
            product=self.product,
            product_class=self.product_class,
            request=self.request,
            keywords=KeywordView.of(self.product),
            objects=tuple(
                LabelledObject(identifiers[part.target], part) for each in data for part in each.parts
            ),
            note_taker=self.notes.about(None),
        )
        additions = additions_for(subject)
        statistics = statistics_of(subject)
        note_left_out(subject)
        return additions, statistics

    def _write(self, output: PlannedFile, sources: Sources) -> Area:
        if output.copy_of:
            stored = self._carried(output, output.copy_of, sources)
        else:
            stored = self.staging.new_file(output.name).extend(output.parts[0].blocks()).stored
        objects = tuple(part.target for part in output.parts)
        return Area(stored, objects, output.role, output.is_identical)

    def _carried(self, output: PlannedFile, source: Location, sources: Sources) -> StoredFile:
        if output.is_identical:
            stored = self.staging.carry(source, output.name, sources, self.product)
        else:
            stored = self.staging.copy(source, output.name, sources)
        if self.request.copy_method is CopyMethod.IN_PLACE:
            if output.is_identical and (stored.name, source) not in self.staging.unstaged:
                words = (
                    "a file is copied, since it is not beside the label, is another product's too, "
                    "or has a name that PDS4 does not allow"
                )
                self.notes.about(None).add(CONVERTED, words, Change(Aspect.FILE, source.name, stored.name))
        elif output.role is not Role.ORIGINAL and stored.name != output.name:
            words = "a file has another name, since its own is taken, or is not one that PDS4 allows"
            self.notes.about(None).add(CONVERTED, words, Change(Aspect.FILE, output.name, stored.name))
        return stored

    def _read_back(self, written: _Written) -> Product:
        """Parse a new label afresh, as any reader would."""
        product = load_pds4(self.request.folder / written.label.name, Reading(self.request.folder))
        unstaged = dict(self.staging.unstaged)
        files = tuple(replace(file, path=unstaged.get(file.name, file.path)) for file in product.files)
        product = replace(product, files=files)
        excused = "file.missing" if all(file.path for file in files) else None
        errors = (found for found in product.findings if found.severity is Severity.ERROR)
        if fault := next((found for found in errors if found.code != excused), None):
            raise RefusalError(f"the new label cannot be read: {fault.message}", INVALID, fix=OUR_FAULT)
        if [len(file.objects) for file in product.files] != [len(area.objects) for area in written.areas]:
            raise disproof("the product has other files or objects than were written")
        return product

    def _prove(
        self, legacy: SpecTables | None, written: Sequence[_Written], read_back: Sequence[Product]
    ) -> Compared:
        outputs = [output for each in written for output in each.outputs]
        areas = [area for each in written for area in each.areas]
        files = [file for product in read_back for file in product.files]
        tables = len(areas) - len(outputs)
        copies = [None] * tables + [output.copy_of for output in outputs]
        with ExitStack() as under_way:
            of_files = [
                under_way.enter_context(proving_file(file, area.file.name, area.file.md5, copy_of))
                for area, file, copy_of in zip(areas, files, copies, strict=True)
            ]
            compared = Compared()
            if legacy:
                assert legacy.file.path is not None
                decoded = replace(read_back[0], files=tuple(files[:tables]))
                compared += prove_records(legacy.file.path, legacy.item, decoded)
            else:
                prove_coverage(self.product, [part for output in outputs for part in output.parts])
            self._prove_sources(outputs)
            for output, file, of_file in zip(outputs, files[tables:], of_files[tables:], strict=True):
                compared += of_file if output.is_identical else Compared()
                for part, item in zip(output.parts, file.objects, strict=True):
                    note_taker = self.notes.about(part.source.name)
                    compared += prove_part(part, file, item, note_taker, identical=output.is_identical)
        return compared

    def _prove_sources(self, outputs: Sequence[PlannedFile]) -> None:
        for file in self.product.files:
            if file.expansion and file.expansion.restored_lines:
                prove_restored(file, file.expansion.restored_lines)
            if file.expansion and file.expansion.transcription:
                prove_transcribed(file, file.expansion.transcription)
        if self.request.keep_originals:
            prove_originals(self.product, [output.copy_of for output in outputs])

    def _cross_check_source(self, written: _Written, new: Product) -> None:
        files = new.files[len(written.areas) - len(written.outputs) :]
        placed = [
            LabelledPart(part, file, item)
            for output, file in zip(written.outputs, files, strict=True)
            for part, item in zip(output.parts, file.objects, strict=True)
        ]
        repaired = any(found.code == APPLIED.code for found in self.checked.findings)
        cross_check_source(self.product, placed, self.notes, repaired=repaired)

    def _schema_faults(
        self, written: Sequence[_Written], labels: Sequence[Location | Pds4Label]
    ) -> tuple[Finding, ...]:
        """The warnings that the schemas give. An error refuses the product."""
        faults: list[Finding] = []
        for each, label in zip(written, labels, strict=True):
            found = schema_findings(label, self.request.options, each.additions)
            located = [replace(fault, file=fault.file or str(self.product.path)) for fault in found]
            faults += [fault for fault in located if fault not in faults]
        errors = [found for found in faults if found.severity is Severity.ERROR]
        if first := next((found for found in errors if found.code == TEMPLATE.code), None):
            at = Origin(Location(str(first.file)), first.line)
            raise RefusalError(first.message, TEMPLATE, at=at, count=len(errors))
        if errors:
            raise RefusalError(errors[0].message, INVALID, count=len(errors), fix=OUR_FAULT)
        return tuple(faults)

    def _migrated(self, written: Sequence[_Written], findings: tuple[Finding, ...]) -> Migrated:
        is_unchanged = all(area.is_copy for area in written[0].areas if area.role is not Role.ORIGINAL)
        return Migrated(
            findings=findings,
            labels=tuple(each.label.name for each in written),
            lids=tuple(each.lid for each in written),
            files=tuple(
                file for each in written for file in (*(area.file for area in each.areas), each.label)
            ),
            unstaged=tuple(self.staging.unstaged),
            product_class=self.product_class,
            data=Outcome.UNCHANGED if is_unchanged else Outcome.REWRITTEN,
            start_time=utc_time(self.product.identity.start_time),
            stop_time=utc_time(self.product.identity.stop_time),
        )

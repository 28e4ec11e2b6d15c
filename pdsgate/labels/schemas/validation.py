"""Validate a label against its schemas, each of which is compiled once a process."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from pdsgate.labels.pds4.document import NAMESPACE, Element, Pds4Label
from pdsgate.labels.schemas.cache import SchemaStore, UnavailableError
from pdsgate.labels.schemas.citations import (
    SchemaSource,
    cited_models,
    cited_xsds,
    misplaced_pair,
    schema_locations,
)
from pdsgate.labels.schemas.schematron import Failure, LabelText, ParsedLabels, Schematron
from pdsgate.labels.schemas.xsd import Citation, Violation, Xsd, target_namespace
from pdsgate.model.options import Options

KEPT_SCHEMA_SETS = 12  # each takes about 10 MB
# In a batch, Saxon copies each label for each file of rules. Past this, a call of its own costs less.
BATCHED_CHARACTERS = 6 << 10

_xsds: dict[tuple[tuple[Citation, ...], SchemaStore], Xsd] = {}
_compiled_schematron = lru_cache(maxsize=8 * KEPT_SCHEMA_SETS)(Schematron)


@dataclass
class SchemaResult:
    violations: list[Violation] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    lacking: list[tuple[str, UnavailableError]] = field(default_factory=list)  # xsd or schematron, and why


def outcome_of(label: Pds4Label, options: Options) -> SchemaResult:
    if __name__ not in label.shared:
        hold([label], options)
    outcome: SchemaResult = label.shared[__name__]
    return outcome


def hold(labels: Sequence[Pds4Label], options: Options) -> None:
    """Work out each label's outcome, and leave it with the label.

    Each step is taken for all the labels before the next. Its code then stays in the processor's cache,
    which halves the time.
    """
    store = SchemaStore.of(options)
    work = [(label, SchemaSource(str(label.path), label.fence), SchemaResult()) for label in labels]
    for label, here, outcome in work:
        try:
            _hold_against_xsd(label.root, here, options, store, outcome)
        except UnavailableError as error:
            outcome.lacking.append(("xsd", error))
    batches: dict[tuple[tuple[Schematron, ...], Pds4Label | None], list[tuple[LabelText, SchemaResult]]] = {}
    for label, here, outcome in work:
        if sets := tuple(_rule_sets(label.root, here, options, store, outcome)):
            text = LabelText.of(label.root)
            is_small = len(text.text) * len(sets) <= BATCHED_CHARACTERS
            is_batched = is_small and all(rules.takes_batches for rules in sets)
            batches.setdefault((sets, None if is_batched else label), []).append((text, outcome))
    for (sets, _), batch in batches.items():
        _hold_against_rules(sets, batch)
    for label, _, outcome in work:
        label.shared[__name__] = outcome


def _hold_against_rules(sets: Sequence[Schematron], batch: list[tuple[LabelText, SchemaResult]]) -> None:
    parsed = ParsedLabels([text for text, _ in batch])
    for rules in sets:
        try:
            for (_, outcome), failures in zip(batch, rules.failures(parsed), strict=True):
                outcome.failures += failures
        except UnavailableError as error:
            if len(batch) == 1:
                batch[0][1].lacking.append(("schematron", error))
                continue
            for one in batch:  # one label's trouble must not be the others'
                _hold_against_rules([rules], [one])


def _rule_sets(
    root: Element, here: SchemaSource, options: Options, store: SchemaStore, outcome: SchemaResult
) -> list[Schematron]:
    found = []
    for source in schematron_sources(root, here, options):
        try:
            found.append(_compiled_schematron(source, store))
        except UnavailableError as error:
            outcome.lacking.append(("schematron", error))
    return found


def _hold_against_xsd(
    root: Element, here: SchemaSource, options: Options, store: SchemaStore, outcome: SchemaResult
) -> None:
    cited = tuple((namespace, here.follow(url)) for namespace, url in cited_xsds(root).items())
    citations = _given_xsds(options.xsd_files, store) if options.xsd_files else cited
    if not options.xsd_files and len(schema_locations(root)) % 2:
        message = "xsi:schemaLocation must hold pairs, each a namespace and the address of its XSD"
        outcome.violations.append(Violation(root.sourceline or 1, message))
    elif not citations:
        outcome.violations.append(
            Violation(root.sourceline or 1, "the label cites no XSD in xsi:schemaLocation")
        )
    else:
        if not options.xsd_files and (pair := misplaced_pair(root)):
            message = (
                f"xsi:schemaLocation is out of order: it pairs {pair[0]} with {pair[1]}. "
                "Each namespace must be followed by the address of its own XSD"
            )
            outcome.violations.append(Violation(root.sourceline or 1, message))
        xsd = _compiled_xsd(citations, store)
        outcome.lacking += (("xsd", error) for error in xsd.lacking.values())
        outcome.violations += xsd.violations(root)


@lru_cache(maxsize=4)
def _given_xsds(paths: tuple[Path, ...], store: SchemaStore) -> tuple[Citation, ...]:
    return tuple(
        {target_namespace(source, store): source for source in map(SchemaSource.given, paths)}.items()
    )


def _compiled_xsd(citations: tuple[Citation, ...], store: SchemaStore) -> Xsd:
    xsd = _xsds.pop((citations, store), None)
    if xsd is None or xsd.is_stale():
        xsd = Xsd(citations, store)
    _xsds[citations, store] = xsd  # the most recently used comes last
    for key in list(_xsds)[:-KEPT_SCHEMA_SETS]:
        _xsds.pop(key, None)
    return xsd


def schematron_sources(root: Element, here: SchemaSource, options: Options) -> list[SchemaSource]:
    if options.schematron_files and not options.catalogs:
        return [SchemaSource.given(path) for path in options.schematron_files]
    addresses = [model.href for model in cited_models(root) if model.is_schematron]
    core = cited_xsds(root).get(NAMESPACE, "")
    if core.endswith(".xsd") and not any("pds4_pds" in address.lower() for address in addresses):
        # Leaving the instruction out must not be a way to pass. The rules are published beside the XSD.
        addresses.append(core.removesuffix(".xsd") + ".sch")
    return [here.follow(address) for address in dict.fromkeys(addresses)]

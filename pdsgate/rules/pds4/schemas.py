"""Validate a label against the XSD and Schematron files that it cites, and report in plain words."""

import posixpath
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from pdsgate.labels.pds4.document import PDS, LabelError, Pds4Label, local_name, text_of
from pdsgate.labels.pds4.product import read_root
from pdsgate.labels.schemas.cache import is_web_address
from pdsgate.labels.schemas.citations import SCHEMATRON, Model, UnusableError, cited_models, cited_xsds
from pdsgate.labels.schemas.schematron import BROKEN, Failure
from pdsgate.labels.schemas.validation import SchemaResult, hold, outcome_of
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.options import Options
from pdsgate.model.origin import Origin
from pdsgate.model.product import Family, Product
from pdsgate.rules.pds4.label import folded
from pdsgate.rules.registry import RULES, Context, Problem, rule
from pdsgate.storage import Location

_VERSIONED_NAME = re.compile(r"(PDS4_\w+?)_(\d\w{3}(?:_\d\w{3})?)\.(?:xsd|sch)$")

_Fault = tuple[int | None, str, str]  # its line, kind and message

_LONGEST = 400
_SUBJECT = re.compile(r"Element '([^']*)'(?:, attribute '([^']*)')?: (?:\[facet '\w+'\] )?(.*)", re.DOTALL)
_DICTIONARY = re.compile(r"\{[a-z]+://[^{}\s]*?([^/{}\s]+)/v\d+\}")
_NOT_OF_FORM = re.compile(r"The value '(.*)' is not accepted by the pattern '(.*)'\.", re.DOTALL)
# Of a type's many patterns, the validator quotes only the last.
_DATE = re.compile(r"(\(-\)\?)?\[0-9\]\{4\}")
_DATES = {"year": "2011", "date": "2011-04-01"}
_FORMS = {
    r"\p{IsBasicLatin}*": "holds characters that are not ASCII",
    r"([0-9]+)(\.){1}([0-9]+)": "is no version such as 1.0",
}
_PHRASES = [
    (re.compile(pattern, re.DOTALL), plain)
    for pattern, plain in (
        (
            r"This element is not expected\. Expected is (?:one of )?\( (.*) \)\.",
            r"is not allowed here; expected: \1",
        ),
        (r"This element is not expected\.", "is not allowed here: nothing more may follow"),
        (
            r"Missing child element\(s\)\. Expected is (?:one of )?\( (.*) \)\.",
            r"ends too early; expected: \1",
        ),
        (r"The attribute '(.*)' is required but missing\.", r"needs the attribute \1"),
        (r"The attribute '.*' is not allowed\.", "is not allowed"),
        (
            r"'(.*)' is not a valid value of the .*type '((?:xs:|ASCII_|UTF8_)\w*)'\.",
            r"is '\1', which is no \2",
        ),
        (r"'(.*)' is not a valid value of the .*", r"is '\1', which its type does not allow"),
        (r"The value '(.*)' is not an element of the set \{(.*)\}\.", r"is '\1', which is none of \2"),
        (
            r"The value '(.*)' is less than the minimum value allowed \('(.*)'\)\.",
            r"is \1, but the least is \2",
        ),
        (
            r"The value '(.*)' is greater than the maximum value allowed \('(.*)'\)\.",
            r"is \1, but the most is \2",
        ),
        (r"The value .*has a length of '0'; this underruns.*", "is empty"),
        (
            r"The value .*has a length of '(\d+)'; this exceeds .* '(\d+)'\.",
            r"has \1 characters; the most is \2",
        ),
        (
            r"The value .*has a length of '(\d+)'; this underruns .* '(\d+)'\.",
            r"has \1 characters; the least is \2",
        ),
        (r"No matching global .*strict wildcard\.", "is defined by none of the schemas that the label cites"),
        (
            r"No matching global declaration available for the validation root\.",
            "is not defined by the XSD that was used",
        ),
        (
            r"Character content other than whitespace is not allowed.*",
            "holds text, where only elements may be",
        ),
        (r"Element content is not allowed.*", "holds an element, where only a value may be"),
        (r"Neither character nor element content is allowed.*", "is xsi:nil, so it must be empty"),
        (r"The element is not 'nillable'\.", "may not be xsi:nil"),
    )
]

_SOURCE = "PDS4 Standards Reference, 3"
_CORE_PREFIX = re.compile(r"(?<![\w:])pds:")
_ROLES = {"warn": Severity.WARNING, "info": Severity.INFO}


@rule(
    "schema.citation", Severity.WARNING, on=Product, standards={"pds4"}, source="PDS4 Standards Reference, 3"
)
def faulty_citations(product: Product, context: Context) -> Iterator[Problem]:
    """The label cites no Schematron, cites one wrongly, or cites schemas that do not belong together.

    Each Schematron file needs an `<?xml-model?>` instruction with `href` and `schematypens`, in the same
    version as the XSD. Other tools skip the rules when it is missing; pdsgate applies the core's regardless.
    A schema that is cited by a local path, and not by its published address, may not be the released one.
    """
    if not isinstance(product.source, Pds4Label):
        return
    root = product.source.root
    options = context.options
    replaced = ("absent", "local") if options.schematron_files else ("local",) if options.xsd_files else ()
    models = tuple(cited_models(root))
    for line, kind, message in _known_faults(models, tuple(cited_xsds(root).values()), root.sourceline):
        if kind not in replaced:
            any_well_formed = any(model.language == SCHEMATRON and model.is_well_formed for model in models)
            details = {"kind": kind, "none_sound": not any_well_formed}
            yield Problem(message, Origin(product.path, line), details=details)


@lru_cache(maxsize=1)  # a label cites what the last one did
def _known_faults(models: tuple[Model, ...], xsds: tuple[str, ...], line: int | None) -> list[_Fault]:
    return list(_faults(models, xsds, line))


def _faults(models: tuple[Model, ...], xsds: tuple[str, ...], line: int | None) -> Iterator[_Fault]:
    for model in models:
        if model.language is None:
            yield model.line, "no-language", f'<?xml-model?> lacks schematypens="{SCHEMATRON}"'
        elif model.language != SCHEMATRON:
            yield model.line, "language", f"schematypens is '{model.language}', where PDS4 has {SCHEMATRON}"
        elif not model.is_well_formed:
            form = 'href="..." schematypens="...", with a blank between the two'
            yield model.line, "malformed", f"<?xml-model?> is malformed: it must hold {form}"
    if not any(model.href for model in models):
        yield line, "absent", "the label cites no Schematron file in an <?xml-model?> instruction"
    xsd_names = {name[1]: name for address in xsds if (name := _VERSIONED_NAME.search(address))}
    for model in models:
        name = _VERSIONED_NAME.search(model.href)
        if name and (xsd := xsd_names.get(name[1], name))[2] != name[2]:
            yield model.line, "versions", f"the label cites {name[0]} but {xsd[0]}"
    for address in (*xsds, *(model.href for model in models)):
        if address and not is_web_address(address):
            yield line, "local", f"{posixpath.basename(address)} is cited as a local file, not by its address"


def plain_words(message: str) -> tuple[str, str]:
    """The element or attribute that the message is about, and a sentence."""
    message = _DICTIONARY.sub(r"\1:", message.replace(PDS, "")).strip()
    match = _SUBJECT.fullmatch(message)
    if match is None:
        return "", shortened(message)
    subject = f"the attribute {match[2]} of {match[1]}" if match[2] else match[1]
    if found := _NOT_OF_FORM.fullmatch(match[3]):
        return subject, shortened(f"{subject} is '{found[1]}', which {_form(subject, found[2])}")
    for pattern, plain in _PHRASES:
        if found := pattern.fullmatch(match[3]):
            return subject, shortened(f"{subject} {found.expand(plain)}")
    return subject, shortened(f"{subject}: {match[3]}")


def _form(subject: str, pattern: str) -> str:
    if _DATE.match(pattern):
        example = _DATES.get(subject.rpartition("_")[2], "2011-04-01T12:00:00Z")
        return f"does not exist, or is not written like {example}"
    if pattern.startswith("urn("):
        lid = "urn: and 3 to 5 parts of lower-case letters, digits, -, . and _, with : between them"
        return f"is no LIDVID: {lid}, then :: and a version" if "::" in pattern else f"is no LID: {lid}"
    return _FORMS.get(pattern, f"is not of the form {pattern}")


def shortened(message: str, longest: int = _LONGEST) -> str:
    """One line, which keeps the beginning and the end."""
    text = " ".join(message.split())
    return text if len(text) <= longest else f"{text[: longest * 2 // 3]} ... {text[-longest // 3 :]}"


def hold_ahead(products: Iterable[Product], options: Options) -> None:
    """Do for several products at once, which is faster, what the rules below would do for each."""
    hold([product.source for product in products if isinstance(product.source, Pds4Label)], options)


def _outcome(product: Product, context: Context) -> SchemaResult:
    label = product.source
    return outcome_of(label, context.options) if isinstance(label, Pds4Label) else SchemaResult()


@rule("label.schema", Severity.ERROR, on=Product, standards={"pds4"}, source=_SOURCE)
def schema_violations(product: Product, context: Context) -> Iterator[Problem]:
    """The label breaks the XML Schema of the core or of a dictionary that it cites.

    An element is missing, misspelt or out of order, or a value is not of its type. After an element that
    is out of place, the rest of its parent is not checked, so run again once it is corrected.
    """
    problems, previous = [], None
    for line, message in _outcome(product, context).violations:
        subject, sentence = plain_words(message)
        if (line, subject) != previous:  # one bad value may break several facets
            problems.append(Problem(sentence, Origin(product.path, line)))
        previous = (line, subject)
    yield from folded(problems)


@rule("label.schematron", Severity.ERROR, on=Product, standards={"pds4"}, source=_SOURCE)
def schematron_failures(product: Product, context: Context) -> Iterator[Problem]:
    """The label breaks a Schematron rule of the core or of a dictionary that it cites.

    These rules hold the lists of permitted values and the relations between elements. A rule whose role is
    a warning, such as one about a deprecated value, gives a warning.
    """
    outcome = _outcome(product, context)
    # A rule that trips over a value which the XSD has refused adds nothing.
    failures = (
        failure for failure in outcome.failures if not (failure.role == BROKEN and outcome.violations)
    )
    yield from folded(_problem(failure, product.path) for failure in failures)


def _problem(failure: Failure, path: Location) -> Problem:
    element, name = failure.element, local_name(failure.element)
    message = _CORE_PREFIX.sub("", failure.message) or f"{name} breaks a rule of {failure.schema}"
    if failure.role == BROKEN:
        message = f"a rule of {failure.schema} cannot be applied to {name}: {message}"
    elif not len(element) and "@" not in message and (value := text_of(element)):
        message = f"{name} is '{shortened(value, 120)}'. {message}"
    severity = _ROLES.get(failure.role[:4], Severity.ERROR)
    return Problem(shortened(message, 1500), Origin(path, element.sourceline), severity)


@rule("schema.unavailable", Severity.WARNING, on=Product, standards={"pds4"}, source=_SOURCE)
def unavailable_schemas(product: Product, context: Context) -> Iterator[Problem]:
    """A schema that the label cites could not be found, fetched or compiled, so the product is incomplete.

    Name a mirror with `--schemas`, or fill the cache with `pdsgate schemas fetch` or
    `pdsgate schemas import`.
    """
    lacking = {str(error): (language, error) for language, error in _outcome(product, context).lacking}
    for message, (language, error) in lacking.items():
        details = {"language": language, "kind": "unusable" if isinstance(error, UnusableError) else "absent"}
        yield Problem(shortened(message, 600), Origin(product.path), unchecked=True, details=details)


def schema_findings(path: Location, options: Options) -> list[Finding]:
    """Run the schema checks alone, for a label that has just been written."""
    try:
        label = Pds4Label(read_root(path), path, path.parent)
    except LabelError as error:
        return [Finding.at(Origin(path, error.line), error.code, Severity.ERROR, str(error))]
    return label_findings(label, options)


def label_findings(label: Pds4Label, options: Options) -> list[Finding]:
    """The same for a label that has been parsed."""
    product = Product(path=label.path, family=Family.PDS4, standard="pds4", source=label)
    checks = {
        "label.schema": schema_violations,
        "label.schematron": schematron_failures,
        "schema.unavailable": unavailable_schemas,
    }
    context = Context(product, options)
    return [
        RULES[code].finding(problem) for code, check in checks.items() for problem in check(product, context)
    ]

"""What the XSD validator says, in the words of someone who is editing a label."""

import re

from pdsgate.labels.pds4.document import PDS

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

"""How a run reaches S3. The main process reads the settings, and sends them to its workers."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from pdsgate.storage.backend import StorageError

_YES = ("1", "true", "yes", "on")
_KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
# Other variables, such as those of a role, hold only on the machine that has them.
_PORTABLE = (
    *_KEYS,
    *("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT", "AWS_REGION", "AWS_DEFAULT_REGION"),
    *("AWS_MAX_ATTEMPTS", "AWS_REQUEST_PAYER", "AWS_EC2_METADATA_DISABLED"),
    *("AWS_SKIP_SIGNATURE", "AWS_NO_SIGN_REQUEST"),
)


@dataclass(frozen=True)
class S3Access:
    """One run's settings. What is listed under them is not listed again."""

    settings: Mapping[str, str] = field(repr=False, compare=False)  # by the names of their variables
    anonymous: bool
    run_token: str

    def value(self, *names: str) -> str:
        """Return the first of these settings that is given, or an empty text."""
        return next(filter(None, map(self.settings.get, names)), "")

    def is_set(self, *names: str) -> bool:
        return self.value(*names).lower() in _YES

    @property
    def endpoint(self) -> str:
        return self.value("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT").rstrip("/")


_current: S3Access | None = None
_anonymous = False
_FAILED_READ = ContextVar[StorageError | None]("failed_read", default=None)  # each thread has its own
_IS_IN_RUN = ContextVar("is_in_run", default=False)


class TravellingAccess:
    """Takes the run's settings to a worker. They are packed when it is sent, and only if S3 is in use."""

    def __init__(self, access: S3Access | None = None) -> None:
        self.access = access

    def __reduce__(self) -> tuple[type, tuple[S3Access | None]]:
        return TravellingAccess, (self.access or _current,)


def begin_run(*, anonymous: bool = False) -> None:
    """Forget the settings and all that was listed, so that a bucket is seen as it is now."""
    global _current, _anonymous
    _current, _anonymous = None, anonymous


def forget_listings() -> None:
    """See a bucket anew, since other processes have written to it. So will the workers, in later tasks."""
    global _current
    _current = _current and replace(_current, run_token=os.urandom(8).hex())


@contextmanager
def run_scope(sent: TravellingAccess | None = None) -> Iterator[None]:
    """Begin a run, or in a worker join the one that was sent. A call from a plug-in stays in its run."""
    global _current
    if sent:
        _current = sent.access or _current
    elif not _IS_IN_RUN.get():
        begin_run()
    before = _IS_IN_RUN.set(True)
    try:
        yield
    finally:
        _IS_IN_RUN.reset(before)


def note_failed_read(error: StorageError) -> None:
    """A library that reads our stream may swallow the error, or take it for a fault of the file."""
    _FAILED_READ.set(error)


def take_failed_read() -> StorageError | None:
    """Return the last failure since this was last called."""
    if error := _FAILED_READ.get():
        _FAILED_READ.set(None)
    return error


def current_access() -> S3Access:
    global _current
    if _current is None:
        given = {name: value for name in _PORTABLE if (value := os.environ.get(name, "").strip())}
        profile = {} if _KEYS[0] in given and "AWS_PROFILE" not in os.environ else _profile()
        if _KEYS[0] in given:  # one key must not get another's token
            profile = {name: value for name, value in profile.items() if name not in _KEYS}
        if "AWS_DEFAULT_REGION" in given:
            profile.pop("AWS_REGION", None)
        _current = S3Access(profile | given, _anonymous, os.urandom(8).hex())
    return _current


def _profile() -> dict[str, str]:
    """Read the keys, the region and the endpoint from the files of the AWS command line."""
    import configparser

    named = os.environ.get("AWS_PROFILE")
    name, sections = named or "default", []
    for variable, usual, section in (
        ("AWS_CONFIG_FILE", "~/.aws/config", name if name == "default" else f"profile {name}"),
        ("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials", name),
    ):
        path = os.path.expanduser(os.environ.get(variable, usual))
        parser = configparser.RawConfigParser(strict=False)
        try:
            parser.read(path, "utf-8-sig")
        except (configparser.Error, UnicodeError):  # its words would quote the file
            raise StorageError(f"{path} is not a valid file of AWS settings") from None
        sections += [parser[section]] if parser.has_section(section) else []
    values = {
        f"AWS_{key.upper().removeprefix('AWS_')}": value for each in sections for key, value in each.items()
    }
    if named and _KEYS[0] not in values and _KEYS[0] not in os.environ and not _anonymous:
        raise StorageError(
            f"the AWS profile {name} is not there, or has no key: set {_KEYS[0]} and {_KEYS[1]}"
        )
    return {key: value for key, value in values.items() if key in _PORTABLE}

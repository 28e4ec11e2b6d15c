"""The requests to one bucket: repeated when they fail in passing, and explained when they fail for good."""

import errno
import os
import random
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pdsgate.storage.backend import StorageError
from pdsgate.storage.s3.access import S3Access

try:
    import obstore
    from obstore import exceptions
    from obstore.store import S3Store
except ImportError:
    raise StorageError("s3:// needs obstore: install pdsgate with the extra 's3'") from None

if TYPE_CHECKING:
    from obstore import ObjectMeta, WritableFile

T = TypeVar("T")

ATTEMPTS = 7  # the waits between them are at most 6 s in all
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.1, 10
# A server that has failed so many requests in a row is down, and a million products must not each wait.
_FAILURES_WHEN_DOWN = 32
PART_BYTES = 16 << 20  # S3 takes 10,000 parts, so an upload may have 167 GB
_PARTS_IN_FLIGHT = 3
REQUESTS_IN_FLIGHT = 32  # at 30 ms each, about what one core can check of small products
REQUESTS = ThreadPoolExecutor(REQUESTS_IN_FLIGHT, "s3")

_BUCKET_NAME = re.compile(r"\w[\w.-]*", re.ASCII)
_ROLE_VARIABLES = (
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
)
_KEY_ADVICE = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give --anonymous for a public bucket"
_WRONG_REGION = "the bucket is in another region; set AWS_REGION"
# By S3's error code. No other request could fare better.
_LASTING_CAUSES = {
    "NoSuchBucket": "there is no such bucket",
    "InvalidBucketName": "there is no such bucket",
    "InvalidAccessKeyId": "the server does not know the key in AWS_ACCESS_KEY_ID",
    "SignatureDoesNotMatch": "the key in AWS_SECRET_ACCESS_KEY is wrong",
    "ExpiredToken": "the token in AWS_SESSION_TOKEN has expired",
    "InvalidToken": "the token in AWS_SESSION_TOKEN is wrong",
    "RequestTimeTooSkewed": "this machine's clock is wrong",
    "AuthorizationHeaderMalformed": _WRONG_REGION,
    "PermanentRedirect": _WRONG_REGION,
}


class StoredObject(NamedTuple):
    key: str
    size: int
    etag: str  # a version token; it is an MD5 only by chance
    changed_ns: int


def _stored(meta: "ObjectMeta") -> StoredObject:
    changed = int(meta["last_modified"].timestamp() * 1e9)
    return StoredObject(meta["path"], meta["size"], (meta["e_tag"] or "").strip('"'), changed)


class BucketClient:
    def __init__(self, name: str, access: S3Access) -> None:
        self._name, self._failures = name, 0
        if not _BUCKET_NAME.fullmatch(name):
            raise StorageError("s3:// must be followed by the name of a bucket, with no key or port")
        attempts = access.value("AWS_MAX_ATTEMPTS")
        self._attempts = max(1, int(attempts)) if attempts.isdecimal() else ATTEMPTS
        self._is_anonymous = access.anonymous or access.is_set("AWS_SKIP_SIGNATURE", "AWS_NO_SIGN_REQUEST")
        self._has_key = self._is_anonymous or "AWS_ACCESS_KEY_ID" in access.settings
        settings = self._settings(access)
        try:
            # The library repeats neither a listing that breaks off nor a conditional write, so we repeat.
            self._store = S3Store(name, retry_config={"max_retries": 0}, **settings)
            self._uploads = S3Store(name, retry_config={"max_retries": self._attempts - 1}, **settings)
        except (exceptions.BaseError, ValueError):
            raise StorageError(f"s3://{name}: one of the AWS_* settings is not valid") from None

    def _settings(self, access: S3Access) -> dict[str, Any]:
        config: dict[str, Any] = {"copy_if_not_exists": "multipart", "skip_signature": self._is_anonymous}
        if endpoint := access.endpoint:
            if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", endpoint, re.ASCII):
                raise StorageError("AWS_ENDPOINT_URL must be an address such as https://host:port")
            config["endpoint"] = config["aws_endpoint_url_s3"] = endpoint
        if region := access.value("AWS_REGION", "AWS_DEFAULT_REGION"):
            config["region"] = region
        if payer := access.value("AWS_REQUEST_PAYER"):
            config["request_payer"] = payer
        options = {
            "allow_http": endpoint.startswith("http:"),
            "connect_timeout": timedelta(seconds=10),
            "read_timeout": timedelta(seconds=60),
            "timeout": timedelta(hours=1),  # a slow line is no fault
        }
        return {"config": config, "client_options": options, "credential_provider": self._keys(access)}

    def _keys(self, access: S3Access) -> Callable[[], dict[str, str | None]] | None:
        """Return None where the library is to ask for this machine's role."""
        key, secret = access.value("AWS_ACCESS_KEY_ID"), access.value("AWS_SECRET_ACCESS_KEY")
        token = access.value("AWS_SESSION_TOKEN")
        if self._is_anonymous or (key and secret):
            if not ((key + token).isascii() and (key + token).isprintable()):
                raise StorageError("AWS_ACCESS_KEY_ID or AWS_SESSION_TOKEN holds a character that none has")
            keys = {"access_key_id": key, "secret_access_key": secret, "token": token or None}
            return lambda: {**keys, "expires_at": None}
        # The library does not know this variable, and would ask the metadata service in spite of it.
        may_ask = not access.is_set("AWS_EC2_METADATA_DISABLED")
        if key or not (may_ask or any(map(os.environ.get, ("AWS_ACCESS_KEY_ID", *_ROLE_VARIABLES)))):
            raise StorageError(f"s3://{self._name}: no key was given; {_KEY_ADVICE}")
        return None

    def address(self, key: str) -> str:
        return f"s3://{self._name}/{key}".removesuffix("/")

    def list_folder(self, key: str) -> tuple[list[StoredObject], list[str]]:
        """Return the objects and the prefixes just below a prefix."""
        found = self._request(key, lambda: obstore.list_with_delimiter(self._store, key or None))
        # Some tools mark a folder with an empty object, whose key the library gives without its slash.
        objects = [_stored(meta) for meta in found["objects"]]
        prefixes = [*found["common_prefixes"], *(each.key for each in objects if each.key == key)]
        return [each for each in objects if each.key != key], prefixes

    def keys_below(self, key: str) -> list[str]:
        return [meta["path"] for meta in self._request(key, lambda: obstore.list(self._store, key).collect())]

    def head(self, key: str) -> StoredObject | None:
        try:
            return _stored(self._request(key, lambda: obstore.head(self._store, key)))
        except FileNotFoundError:
            return None

    def get(self, wanted: StoredObject, start: int, stop: int) -> memoryview:
        """Return bytes of this very version of the object."""
        options: Any = {"if_match": f'"{wanted.etag}"'} if wanted.etag else {}
        if stop - start < wanted.size:
            options["range"] = (start, stop)

        def fetch() -> memoryview:
            answer = obstore.get(self._store, wanted.key, options=options)
            if _stored(answer.meta)[1:3] != wanted[1:3]:  # not every server heeds the condition
                raise FileExistsError
            return memoryview(answer.bytes())

        try:
            return self._request(wanted.key, fetch)
        except (FileExistsError, FileNotFoundError):
            raise StorageError(
                "it was replaced or removed during the run", self.address(wanted.key)
            ) from None

    def put(self, key: str, data: bytes, over: StoredObject | None) -> StoredObject:
        """Write an object, provided that ``over`` is what is there. Raises ``FileExistsError`` if not."""
        mode: Any = {"e_tag": f'"{over.etag}"'} if over else "create"
        try:
            done = self._request(
                key, lambda: obstore.put(self._store, key, data, mode=mode, use_multipart=False)
            )
        except FileExistsError:
            # An earlier attempt may have arrived, and only its answer been lost.
            there = self.head(key)
            if there and there.size == len(data) and (not data or self.get(there, 0, there.size) == data):
                return there
            raise
        return StoredObject(key, len(data), (done["e_tag"] or "").strip('"'), time.time_ns())

    def copy(self, key: str, destination: str) -> None:
        """Copy on the server, to a key that is free."""
        self._request(destination, lambda: obstore.copy(self._store, key, destination, overwrite=False))

    def begin_upload(self, key: str) -> "WritableFile":
        return obstore.open_writer(
            self._uploads, key, buffer_size=PART_BYTES, max_concurrency=_PARTS_IN_FLIGHT
        )

    def continue_upload(self, key: str, step: Callable[[], object]) -> None:
        """The library repeats each part's request. A step itself cannot be taken twice."""
        try:
            step()
        except (exceptions.BaseError, OSError) as error:
            raise self._explained(error, key)[0] from None

    def delete(self, *keys: str) -> None:
        """S3 takes a thousand keys in a request."""
        try:
            self._request(keys[0], lambda: obstore.delete(self._store, keys))
        except FileNotFoundError:
            return

    def _request(self, key: str, send: Callable[[], T]) -> T:
        waits = self._waits()
        while True:
            try:
                answer = send()
            except (exceptions.BaseError, OSError, ValueError) as error:
                explained, may_pass = self._explained(error, key)
            else:
                self._failures = 0
                return answer
            if not may_pass or (wait := next(waits, None)) is None:
                self._failures += may_pass
                raise explained  # outside the handler, since the library's error may quote a key
            time.sleep(wait)

    def _waits(self) -> Iterator[float]:
        for attempt in count(1):
            if attempt >= self._attempts or self._failures >= _FAILURES_WHEN_DOWN:
                return
            longest = min(_FIRST_WAIT_SECONDS * 2 ** min(attempt - 1, 10), _LONGEST_WAIT_SECONDS)
            yield random.uniform(longest / 2, longest)

    def _explained(self, error: Exception, key: str) -> tuple[Exception, bool]:
        """Return our own error, and whether another attempt may help.

        Only the status and S3's code are taken from the library's words. The rest may hold a secret.
        """
        words, address = str(error), self.address(key)
        code = found[1] if (found := re.search(r"<Code>(\w{1,40})</Code>", words)) else ""
        status = int(found[1]) if (found := re.search(r"status code: (\d{3})", words)) else 0
        if code in _LASTING_CAUSES or status == 301 or "redirect without LOCATION" in words:
            return StorageError(f"s3://{self._name}: {_LASTING_CAUSES.get(code, _WRONG_REGION)}"), False
        if isinstance(error, FileNotFoundError):
            return OSError(errno.ENOENT, os.strerror(errno.ENOENT), address), False
        if isinstance(error, FileExistsError | exceptions.AlreadyExistsError | exceptions.PreconditionError):
            return written_meanwhile(address), False
        if status in (401, 403) or isinstance(error, exceptions.PermissionDeniedError):
            cause = "access is denied" + (" without a key" if self._is_anonymous else "")
            cause = "it must first be restored from cold storage" if code == "InvalidObjectState" else cause
            return OSError(errno.EACCES, cause, address), False
        if isinstance(error, exceptions.InvalidPathError | ValueError):
            cause = "a key holds //, a part that is . or .., or a control character"
            return OSError(errno.EINVAL, cause, address), False
        if status:
            may_pass = status >= 500 or status in (408, 409, 429) or code == "RequestTimeout"
            return StorageError(f"the server answered {status} {code}".rstrip(), address), may_pass
        advice = "" if self._has_key else f", or this machine has no role; {_KEY_ADVICE}"
        return StorageError(f"the connection to the server failed{advice}", address), True


def written_meanwhile(address: str) -> OSError:
    cause = f"another program wrote {address} during the run, so it was left as it is"
    return OSError(errno.EEXIST, cause, address)

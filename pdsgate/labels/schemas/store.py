"""Where a schema comes from: a catalog, the mirror, the user's cache, and last the network."""

import os
import time
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from pdsgate.model.errors import PdsgateError
from pdsgate.model.options import Options

CACHE_LAYOUT = "schemas-v1"
RETRY_AFTER_SECONDS = 300  # so that a dead host costs a run one wait, not one a product

_OFF = ("", "0", "false", "no")
_failures: dict[tuple[str, "Store"], tuple[float, str]] = {}


class UnavailableError(PdsgateError):
    """A schema or a list cannot be had. The message says why, and how to get it."""


class Store(NamedTuple):
    """The places to look in. It is the key of everything that is compiled from what they hold."""

    mirror: Path | None
    catalogs: tuple[Path, ...]
    offline: bool
    hosts: tuple[str, ...]
    cache_home: str | None

    @classmethod
    def of(cls, options: Options) -> "Store":
        mirror = options.schemas or _folder(os.environ.get("PDSGATE_SCHEMAS"))
        offline = options.offline or os.environ.get("PDSGATE_OFFLINE", "").lower() not in _OFF
        return cls(mirror, options.catalogs, offline, options.schema_hosts, os.environ.get("PDSGATE_CACHE"))

    @property
    def cache(self) -> Path:
        if self.cache_home:
            return Path(self.cache_home, CACHE_LAYOUT)
        from platformdirs import user_cache_path

        return user_cache_path("pdsgate", appauthor=False) / CACHE_LAYOUT

    def held(self, place: str) -> Path | None:
        """The copy of ``host/path``, or of a list, that is on disk. A mirror may also be one flat folder."""
        if self.mirror:
            for path in (self.mirror / place, self.mirror / place.rpartition("/")[2]):
                if os.path.isfile(path):  # noqa: PTH113 - false, not an error, for a name that is too long
                    return path
        return path if os.path.isfile(path := self.cache / place) else None  # noqa: PTH113

    def locate(self, url: str) -> Path:
        if self.catalogs:
            from pdsgate.labels.schemas.catalogs import resolve

            if (path := resolve(url, self.catalogs)) is not None:
                if not os.path.isfile(path):  # noqa: PTH113
                    raise UnavailableError(f"the catalog maps {url} to a file that does not exist")
                return path
        return self.held(place_of(url)) or self.fetch(url, place_of(url))

    def fetch(self, url: str, place: str) -> Path:
        """Download into the cache."""
        if self.offline:
            raise UnavailableError(
                f"{url} is not in the schema folder or the cache, and downloads are off; name a mirror that "
                "holds it with --schemas, or get it with `pdsgate schemas fetch` or `pdsgate schemas import`"
            )
        when, reason = _failures.get((url, self), (0.0, ""))
        if reason and time.monotonic() - when < RETRY_AFTER_SECONDS:
            raise UnavailableError(reason)
        from pdsgate.labels.schemas.download import DownloadError, download

        try:
            return self.keep(place, download(url, self.hosts))
        except (DownloadError, OSError) as error:
            why = f"the cache cannot be written ({error.strerror})" if isinstance(error, OSError) else error
            reason = f"{url} could not be fetched: {why}; use --schemas or `pdsgate schemas import`"
            _failures[url, self] = (time.monotonic(), reason)
            raise UnavailableError(reason) from None

    def keep(self, place: str, content: bytes) -> Path:
        """Write into the cache atomically, so that workers that race each see a whole file or none."""
        import tempfile

        path = self.cache / place
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".part-") as scratch:
            part = Path(scratch, "part")
            with part.open("wb") as file:
                file.write(content)
                os.fsync(file.fileno())
            part.replace(path)
        return path


@lru_cache(maxsize=4)
def _folder(name: str | None) -> Path | None:
    return Path(name) if name else None


def is_web_address(url: str) -> bool:
    return url[:8].lower().startswith(("http://", "https://"))


def place_of(url: str) -> str:
    """``host/path``: where a mirror keeps what the URL names."""
    try:
        address = urlsplit(url)
        host = address.hostname and address.hostname + (f"_{address.port}" if address.port else "")
    except ValueError:
        raise UnavailableError(f"{url} is not a well-formed address") from None
    parts = [host or "", *(part for part in unquote(address.path).split("/") if part)]
    if len(parts) < 2 or any(not part.strip(".") or set(part) & set("\\\0:") for part in parts):
        raise UnavailableError(f"{url} is not the plain address of a file")
    return "/".join(parts)


def mirror_file(name: str, options: Options) -> Path | None:
    """A file at the top of the mirror or of the cache, such as ``pdsdd.full``."""
    return Store.of(options).held(name)

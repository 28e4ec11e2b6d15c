"""Find, load and run plug-ins.

A run's plug-ins travel in its options, and each process loads them from there. Their rules never
enter the registry, so a later run in the same process does not see them.
"""

import hashlib
import inspect
import json
import os
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path  # noqa: TID251 - for code, which is no archive's file
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from pdsgate.model.errors import PdsgateError, UsageError, one_line
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import DataObject
from pdsgate.model.options import Plugin
from pdsgate.model.product import DataFile, Family, Product
from pdsgate.rules.codes.general import PLUGIN_FAILED
from pdsgate.rules.registry import ALL_STANDARDS, CheckT, Problem, Registered, Rule, all_rules
from pdsgate.storage import Location, PathLike

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from pdsgate.decoding.codecs.codec import Codec, Expand

ENTRY_POINT_GROUP = "pdsgate.plugins"


class PluginRule(NamedTuple):
    rule: Rule
    check: Registered

    @property
    def function(self) -> object:
        return self.check.function


class PluginCodec(NamedTuple):
    codec: "Codec"
    function: "Expand"  # as the plug-in wrote it


_DECLARED: defaultdict[str, list[PluginRule | PluginCodec]] = defaultdict(
    list
)  # by the module that holds the function


def rule(
    code: str,
    severity: Severity | str,
    *,
    on: type = Product,
    standards: Collection[str] = ALL_STANDARDS,
    source: str = "local policy",
) -> Callable[[CheckT], CheckT]:
    """Declare a rule: a function that takes one subject and yields a ``Problem`` for each fault.

    The function's docstring is what ``pdsgate explain`` prints.

    Parameters
    ----------
    code : the code of its findings, as ``topic.name`` in lower case.
    severity : "error", "warning" or "info".
    on : the subject: ``Product``, ``DataFile``, ``DataObject``, ``Table`` or ``Array``.
    standards : check only products of these: "pds3", "pds4", "fits", "legacy". By default, all.
    source : the document that demands the rule.
    """
    if not re.fullmatch(r"[a-z0-9-]+\.[a-z0-9-]+", code):
        raise ValueError(f"the code '{code}' must be like 'node.no-target'")
    if not (isinstance(on, type) and (on in (Product, DataFile) or issubclass(on, DataObject))):
        raise ValueError(f"{code}: 'on' must be Product, DataFile, DataObject, Table or Array")
    if not standards or not ALL_STANDARDS.issuperset(standards):
        raise ValueError(f"{code}: 'standards' must be a set with some of {', '.join(Family)}")

    def declare(function: CheckT) -> CheckT:
        entry = Rule(code, Severity(severity), source, inspect.getdoc(function) or "")
        _DECLARED[function.__module__].append(PluginRule(entry, Registered(function, on, standards)))
        return function

    return declare


def codec(*names: str, holds_files: bool = False) -> "Callable[[Expand], Expand]":
    """Declare a codec: a function that takes a ``CompressedData`` and yields the expanded bytes.

    Parameters
    ----------
    names : values of ENCODING_TYPE or ZCMPTYPE, in any letter case. ``*`` stands for any text.
    holds_files : True if it expands to a whole file, and not to the samples of one array.
    """
    # Imported here, so that a pool's main process does not wait for numpy.
    from pdsgate.decoding.codecs.codec import Codec, CompressedData, NoDecoderError, Window

    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError('a codec needs the name of its encoding, as in @codec("ICER")')

    def declare(function: "Expand") -> "Expand":
        def guarded(data: CompressedData) -> Iterator[bytes | Window]:
            try:
                for piece in function(data):
                    yield piece if isinstance(piece, bytes | Window) else memoryview(piece).tobytes()  # type: ignore[arg-type]
            except PdsgateError:
                raise
            except (Exception, SystemExit) as error:
                raise NoDecoderError(f"the plug-in's codec failed ({one_line(error)})") from error

        _DECLARED[function.__module__].append(PluginCodec(Codec(names, guarded, holds_files), function))
        return function

    return declare


def find_plugins(
    names: Sequence[str], config: Path | None, targets: Sequence[PathLike]
) -> tuple[Plugin, ...]:
    """Return the installed plug-ins and those that the config names. No code of a delivery is run."""
    found: dict[str, Path] = {}  # each file or module, with the place that names it
    for entry in _entry_points():
        assert entry.dist
        found[entry.value.partition(":")[0].strip()] = Path(str(entry.dist.locate_file("")))
    if config:
        found |= {str((config.parent / n).resolve()) if n.endswith(".py") else n: config for n in names}
    for name, named_in in found.items():
        places = [named_in, Path(name)] if Path(name).is_absolute() else [named_in]
        for place in map(Location.of, places):
            if any(place.resolve().is_relative_to(Location.of(target).resolve()) for target in targets):
                raise UsageError(f"cannot load the plug-in {name}: {place} must lie outside the delivery")
    return tuple(map(_identified, found))


def _entry_points() -> list["EntryPoint"]:
    """Return the installed plug-ins. Mostly there are none, and importlib.metadata is slow to import."""
    has_other_finder = any(
        finder is not PathFinder and hasattr(finder, "find_distributions") for finder in sys.meta_path
    )
    if not has_other_finder and not any(map(_may_hold_plugins, sys.path)):
        return []
    from importlib.metadata import entry_points

    return sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.value)


def _may_hold_plugins(place: str) -> bool:
    """False only if no package in this part of the import path names our group of entry points."""
    folder = Path(place)
    try:
        for name in os.listdir(folder):  # noqa: PTH208, TID251 - for code
            if name.lower().endswith(("dist-info", "egg-info")):
                with suppress(FileNotFoundError, NotADirectoryError):
                    if ENTRY_POINT_GROUP.encode() in (folder / name / "entry_points.txt").read_bytes():
                        return True
    except OSError as error:  # such as for a zip file
        return not isinstance(error, FileNotFoundError)
    return False


def _identified(name: str) -> Plugin:
    try:
        if not Path(name).is_absolute():
            return Plugin(name, _module_digest(name))
        source = Path(name).read_bytes()
    except (Exception, SystemExit) as error:
        raise _unloadable(name, error) from None
    return Plugin(name, hashlib.sha256(source).hexdigest(), source, os.urandom(8).hex())


def _module_digest(name: str) -> str:
    """Import a module, and return the digest of the whole package that it belongs to."""
    import_module(name)
    top = sys.modules[name.partition(".")[0]]
    return "".join(code_digest(Path(place)) for place in getattr(top, "__path__", [str(top.__file__)]))


@cache
def code_digest(place: Path) -> str:
    """Return the digest of a module, or of a package's code and data. Like an import, it is made once."""
    digest = hashlib.blake2b(digest_size=16)
    files = [place] if place.is_file() else []
    for folder, folders, names in os.walk(place):  # noqa: TID251 - far quicker than pathlib
        folders[:] = sorted(set(folders) - {"__pycache__"})
        files += (Path(folder, name) for name in sorted(names) if not name.endswith(".pyc"))
    for path in filter(Path.is_file, files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@lru_cache(maxsize=256)  # far more than one run has, so that none is loaded twice
def load_plugin(plugin: Plugin) -> tuple[PluginRule | PluginCodec, ...]:
    """Return the rules and codecs of a plug-in's module and submodules, and those that it imports by name."""
    name = plugin.name if plugin.source is None else f"pdsgate_plugin_{plugin.instance}"
    try:
        if plugin.source is not None:
            sys.modules[name] = ModuleType(name)
            sys.modules[name].__file__ = plugin.name
            exec(compile(plugin.source, plugin.name, "exec"), vars(sys.modules[name]))
        elif _module_digest(name) != plugin.digest:
            raise ImportError("its code differs from that in the main process")
        imported = set(map(id, vars(sys.modules[name]).values()))
        rules = tuple(
            declared
            for module in sorted(_DECLARED)
            for declared in _DECLARED[module]
            if f"{module}.".startswith(f"{name}.") or id(declared.function) in imported
        )
    except (Exception, SystemExit) as error:
        raise _unloadable(plugin.name, error) from None
    finally:
        if plugin.source is not None:
            sys.modules.pop(name, None)
            _DECLARED.pop(name, None)
    if not rules:
        raise UsageError(f"cannot load the plug-in {plugin.name}: it has no @pdsgate.plugins.rule or codec")
    return rules


def _rules_of(plugin: Plugin) -> list[PluginRule]:
    return [declared for declared in load_plugin(plugin) if isinstance(declared, PluginRule)]


def plugin_codecs(plugins: Iterable[Plugin]) -> list["Codec"]:
    return [each.codec for plugin in plugins for each in load_plugin(plugin) if isinstance(each, PluginCodec)]


def _unloadable(name: str, error: BaseException) -> UsageError:
    import traceback

    lines = [n for frame, n in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == name]
    return UsageError(
        f"cannot load the plug-in {name}{f', line {lines[-1]}' if lines else ''}: {one_line(error)}"
    )


def rules_with(plugins: Iterable[Plugin]) -> dict[str, Rule]:
    """Return pdsgate's rules and those of the plug-ins, by code. No code may be used twice."""
    rules = all_rules()
    for plugin in plugins:
        for added, _ in _rules_of(plugin):
            if added.code in rules:
                raise UsageError(
                    f"cannot load the plug-in {plugin.name}: another rule has the code {added.code}"
                )
            rules[added.code] = added
    return dict(sorted(rules.items()))


def plugin_findings(product: Product, plugins: Iterable[Plugin]) -> Iterator[Finding]:
    """Run the plug-ins' rules on a product, its files and its objects. A rule that raises is a finding."""
    for added, check in (declared for plugin in plugins for declared in _rules_of(plugin)):
        try:
            for subject in (product, *product.files, *(item for _, item in product.objects())):
                if check.is_for(type(subject), product.family):
                    yield from (_finding(added, problem, subject) for problem in check.function(subject))
        except (Exception, SystemExit) as error:
            message = f"the plug-in rule {added.code} failed on this product ({one_line(error)})"
            yield PLUGIN_FAILED.finding(Problem(message, unchecked=True))


def _finding(added: Rule, problem: Any, subject: object) -> Finding:
    if not isinstance(problem, Problem) or not isinstance(problem.message, str):
        raise TypeError(f"it must yield a Problem with a message, not {problem!r}")
    if isinstance(subject, DataFile | DataObject):
        name = subject.name if isinstance(subject, DataObject) else None
        problem = replace(problem, at=problem.at or subject.origin, object=problem.object or name)
    finding = added.finding(replace(problem, severity=Severity(problem.severity or added.severity)))
    # Through JSON, so that a value which no report can hold fails here, and not at the end of the run.
    return Finding.from_json(json.loads(json.dumps(finding.to_json(), allow_nan=False)))

"""The modules that lie beside an algorithm and that it imports, held as text so that they can travel with it."""

import ast
import linecache
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import ModuleType

from pitsim.packages import is_installed


@dataclass(frozen=True)
class ModuleSource:
    filename: str
    text: bytes
    folders: tuple[str, ...] | None = None
    """A package's."""

    def run_in(self, module: ModuleType) -> None:
        code = compile(self.text, self.filename, "exec", dont_inherit=True)
        lines = decode_source(self.text).splitlines(keepends=True)
        linecache.cache[self.filename] = len(self.text), None, lines, self.filename  # For tracebacks.
        exec(code, vars(module))


class OwnModules:
    """It is also the finder and the loader of those modules."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.sources: dict[str, ModuleSource] = {}
        self._path = [*map(str, folders), *sys.path]
        self._foreign = {*sys.stdlib_module_names, "pitsim", "__main__"}

    def add_imports_of(self, text: bytes, package: str = "") -> None:
        """Those inside functions too. What is wrong with the text is reported when it is run."""
        try:
            nodes = list(ast.walk(ast.parse(text)))
        except (SyntaxError, ValueError):
            return
        for node in nodes:
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self.add(alias.name)
            elif isinstance(node, ast.ImportFrom) and node.level <= len(package.split(".")) * bool(package):
                base = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    self.add(f"{base}.{alias.name}")

    def add(self, name: str) -> None:
        parent = name.rpartition(".")[0]
        if parent:
            self.add(parent)
        if name in self.sources or name in self._foreign or (parent and parent not in self.sources):
            return
        if (source := _find(name, self.sources[parent].folders or () if parent else self._path)) is None:
            self._foreign.add(name)
        else:
            self.sources[name] = source
            self.add_imports_of(source.text, parent if source.folders is None else name)

    @contextmanager
    def afresh(self) -> Iterator[None]:
        """Within it they are imported from the text that is held, whatever was imported before."""
        before = self._unload()
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._unload()
            sys.modules.update(before)
            for source in self.sources.values():
                linecache.cache.pop(source.filename, None)

    def _unload(self) -> dict[str, ModuleType]:
        names = (
            [name for name in sys.modules if name.partition(".")[0] in self.sources] if self.sources else []
        )
        return {name: sys.modules.pop(name) for name in names}

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if (source := self.sources.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=source.filename)  # type: ignore[arg-type]
        spec.has_location = True
        spec.submodule_search_locations = None if source.folders is None else list(source.folders)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        self.sources[module.__name__].run_in(module)

    def get_resource_reader(self, name: str) -> object:
        """So that `importlib.resources` still finds a package's data."""
        return SourceFileLoader(name, self.sources[name].filename).get_resource_reader(name)


def _find(name: str, path: Sequence[str]) -> ModuleSource | None:
    # By its last part alone, since a folder with no __init__.py would otherwise need its parent imported.
    spec = PathFinder.find_spec(name.rpartition(".")[2], list(path))
    if spec is None and "." not in name:  # An editable install may have a finder of its own.
        spec = next(filter(None, (finder.find_spec(name, None) for finder in sys.meta_path)), None)
    if spec is None:
        return None
    folders = None if spec.submodule_search_locations is None else tuple(spec.submodule_search_locations)
    if spec.origin is None and folders and not any(map(is_installed, folders)):
        return ModuleSource(str(Path(folders[0], "__init__.py")), b"", folders)
    if spec.origin is None or not spec.origin.endswith(".py") or is_installed(spec.origin):
        return None
    try:
        return ModuleSource(spec.origin, Path(spec.origin).read_bytes(), folders)
    except OSError:
        return None

"""A user's own tuner or agent as text, to tell it from an edited one and to send it to other machines."""

import hashlib
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...agents.loading import load_object, source_files


@dataclass(frozen=True)
class UserCode:
    reference: str
    """`file.py:Name` with the file's full path, or `module:Name`."""
    folder: Path
    files: tuple[tuple[str, bytes], ...]
    """The file first, then the modules and packages beside it that it imports."""
    is_installed: bool
    settings: str = ""
    """A tuner's settings with their brackets."""

    @classmethod
    def of(cls, reference: str, settings: str = "") -> "UserCode":
        load_object(reference)
        source, _, name = reference.rpartition(":")
        is_file = source.endswith(".py")
        path = Path(source if is_file else getattr(sys.modules[source], "__file__", None) or "")
        path = path.expanduser().resolve()
        # A lone module in the working folder is as good as a file.
        is_file = is_file or (path.parent == Path.cwd().resolve() and path.name == f"{source}.py")
        files = source_files(path) if path.suffix == ".py" else {}
        reference = f"{path}:{name}" if is_file else reference
        return cls(reference, path.parent, tuple(files.items()), not is_file, settings)

    @property
    def sha256(self) -> str:
        texts = [text.replace(b"\r\n", b"\n") for _, text in self.files]
        return hashlib.sha256(b"\0".join(texts)).hexdigest()

    def local_reference(self) -> str:
        """The original where this machine has it unchanged, as data may lie beside it; otherwise a copy."""
        paths = {self.folder / name: text for name, text in self.files}
        if self.is_installed or all(path.is_file() and path.read_bytes() == paths[path] for path in paths):
            return self.reference + self.settings
        copy = Path(_copy(self.files).name, self.files[0][0])
        return f"{copy}:{self.reference.rpartition(':')[2]}{self.settings}"


@cache
def _copy(files: tuple[tuple[str, bytes], ...]) -> "tempfile.TemporaryDirectory[str]":
    """The cache keeps the folder until the process ends."""
    folder = tempfile.TemporaryDirectory(prefix="heatpump-tariff-")
    for name, text in files:
        (path := Path(folder.name, name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text)
    return folder

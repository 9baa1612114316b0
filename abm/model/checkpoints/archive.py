"""The checkpoint file: a zip of NumPy arrays and one JSON document. Reading it runs no code."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .... import __version__
from ...common.errors import InputError
from ...common.output_folders import write_folder
from ...common.text_files import missing_file
from .migrations import FORMAT_VERSION, migrated

_DOCUMENT = "checkpoint.json"
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


class Someone(NamedTuple):
    """Stands for a `Person` in a saved attribute of the user's."""

    unique_id: int


class Unsavable(TypeError):
    """The error for a value that is not plain data, and so cannot be saved."""


def encoded(value: Any, arrays: list[Any]) -> Any:
    """Convert a value for JSON, and append any arrays in it to `arrays`.

    A type that JSON lacks becomes an object with one key, which starts with "$".
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Someone):
        return {"$person": value.unique_id}
    if isinstance(value, np.ndarray) and value.dtype.names:  # by field, so that fields can be added
        return {name: encoded(value[name], arrays) for name in value.dtype.names}
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays.append(value)
        return {"$array": len(arrays) - 1}
    if type(value) is list:
        return [encoded(each, arrays) for each in value]
    if type(value) is dict:
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encoded(each, arrays) for key, each in value.items()}
        return {"$dict": [[encoded(part, arrays) for part in pair] for pair in value.items()]}
    if type(value) in _COLLECTIONS.values():
        return {f"${type(value).__name__}": [encoded(each, arrays) for each in value]}
    raise Unsavable(type(value).__name__)


def write_archive(path: Path, content: Mapping[str, Any], force: bool) -> None:
    """Write a checkpoint file. If the writing fails, no partial file is left."""
    arrays: list[Any] = []
    about = {"format_version": FORMAT_VERSION, "epilanes_version": __version__}
    document = json.dumps(about | {"content": encoded(dict(content), arrays)})

    def write(target: Path) -> None:
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_DOCUMENT, document)
            for number, array in enumerate(arrays):
                with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

    if path.exists() and not (force and path.is_file()):
        advice = ", or pass force=True to replace it" * path.is_file()
        raise InputError(f'"{path}" exists already. Choose another name{advice}.')
    write_folder(path.parent, {path.name: write}, force)


def read_archive(path: Path) -> dict[str, Any]:
    """Read a checkpoint, and migrate it to the present format. Checksums reveal any damage."""
    if not path.is_file():
        raise missing_file(path, "the checkpoint")
    try:
        with zipfile.ZipFile(path) as archive:
            text = archive.read(_DOCUMENT)
            if (version := json.loads(text)["format_version"]) <= FORMAT_VERSION:
                document = json.loads(text, object_hook=lambda each: _decoded(each, archive))
                return migrated(document["content"], version)
    except PermissionError:
        raise InputError(f'"{path}" cannot be read. Check its permissions.') from None
    except (*MALFORMED, OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise damaged(path) from None
    raise InputError(
        f'"{path}" is a checkpoint in format {version}, and this epilanes reads up to '
        f"{FORMAT_VERSION}. Upgrade epilanes."
    )


# The errors that damaged content raises when it is used.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def damaged(path: Path) -> InputError:
    """The one error for a file that cannot be used."""
    return InputError(
        f'"{path}" is cut off or damaged, or is not a checkpoint. Copy it again, or use an '
        "earlier one."
    )


def _decoded(value: dict[str, Any], archive: zipfile.ZipFile) -> Any:
    tag = next(iter(value), "")
    inner: Any = value.get(tag)
    if tag == "$array":
        with archive.open(f"{inner}.npy") as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # the checksum is tested on reaching the end
                raise ValueError(tag)
            return array
    if tag == "$person":
        return Someone(inner)
    if tag.startswith("$"):
        return (_COLLECTIONS | {"dict": dict})[tag[1:]](inner)
    return value

"""What a result depends on besides its samples, in a form that two runs can compare."""

import dataclasses
import hashlib
import json
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import Call, Header, Reader
from rsfdeblend.rsf.reader import is_rsf
from rsfdeblend.runner.scale_options import SCALE_KEYS

_WITHOUT_EFFECT = *SCALE_KEYS, "threads", "verb", "convergence"
_OF_STORAGE = "in", "data_format", "esize", "head"  # header keys that a copy of a file may change
_CHUNK = 1 << 18  # samples


def parameters(options: SeparationOptions, call: Call) -> dict[str, str]:
    """Those off their defaults, so that a later release may add some. A file counts by content."""
    found = {}
    for field in dataclasses.fields(options):
        value = getattr(options, field.name)
        if field.name not in _WITHOUT_EFFECT and value != field.default:
            found[field.name] = "output" if isinstance(value, Path) else json.dumps(value)
    return found | {key: _file_digest(key, path) for key, path in call.inputs.items()}


def header_keys(header: Header) -> dict[str, str]:
    return {key: header.string(key) for key in sorted(header) if key not in _OF_STORAGE}


def _file_digest(key: str, path: Path) -> str:
    if not path.is_file():
        raise InputError(f"checkpoint= cannot tell a pipe from another; make {key}={path} a file")
    with path.open("rb") as stream:
        if not is_rsf(path, stream):
            return hashlib.file_digest(stream, "sha256").hexdigest()
        with Reader(stream, f"{key}={path}") as reader:
            digest = hashlib.sha256(json.dumps(header_keys(reader.header)).encode())
            for done in range(0, reader.size, _CHUNK):
                digest.update(reader.read(min(_CHUNK, reader.size - done)).data)
    return digest.hexdigest()

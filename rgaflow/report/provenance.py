"""What it takes to get the same result again: versions, options and the files' hashes."""

import json
import shlex
from collections.abc import Iterator

from rgaflow.report.blocks import Json, Section, estimated


def provenance(result: Json) -> Section:
    record = result["provenance"]
    plugins = [f"{name} {version or ''}".strip() for name, version in record["plugins"].items()]
    blocks = [
        f"Made by rgaflow {record['rgaflow']}.",
        *(f"Plugin: {plugin}" for plugin in plugins),
        *_columns(result),
        f"Options: {' '.join(_flags(record['options']))}",
        *(f"File: {name} (SHA-256 {digest})" for name, digest in record["files"].items()),
    ]
    return Section("provenance", "Provenance", blocks)


def _columns(result: Json) -> list[str]:
    """The columns of a test must be chosen again, and the options do not hold them."""
    if not estimated(result):
        return []
    chosen = {kind: ",".join(result[kind]) for kind in ("inputs", "outputs", "disturbances")}
    flags = (f"--{kind} {shlex.quote(names)}" for kind, names in chosen.items() if names)
    return [f"Columns: {' '.join(flags)}"]


def _flags(options: Json) -> Iterator[str]:
    values = {
        **options,
        "set": [
            f"{stage}.{name}={value if isinstance(value, str) else json.dumps(value)}"
            for stage, settings in options["set"].items()
            for name, value in settings.items()
            if value is not None
        ],
    }
    for name, value in values.items():
        for item in value if isinstance(value, list) else [value]:
            if item is not None:
                text = "=".join(item) if isinstance(item, list) else str(item)
                yield f"--{name.replace('_', '-')} {shlex.quote(text)}"

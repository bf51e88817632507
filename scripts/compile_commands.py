"""The units that build/ compiles with GCC, for Clang's tools to read."""

import json
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ONLY_FOR_GCC = {"-fno-version-loops-for-strides", "-mtls-dialect=gnu2"}


def options_by_unit() -> dict[Path, list[str]]:
    units = {}
    for entry in json.loads((ROOT / "build/compile_commands.json").read_text()):
        _, *options, _, _, _, _ = shlex.split(entry["command"])  # Less compiler, output and input.
        units[Path(entry["file"])] = [one for one in options if one not in ONLY_FOR_GCC]
    return units

"""Builds schemas/avro whenever czca is packaged or installed, and when `make` runs this file."""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def build(root: Path) -> None:
    named_types = runpy.run_path(str(root / "services/czca/streaming/avro/named_types.py"))
    named_types["write_whole_schemas"](root / "schemas")


class WholeSchemas(BuildHookInterface):
    def initialize(self, version, build_data):
        build(Path(self.root))


if __name__ == "__main__":
    build(Path(__file__).parents[1])

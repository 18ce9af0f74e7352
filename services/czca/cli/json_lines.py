"""Output for programs: one JSON value a line, which can neither break that line nor steer a terminal."""

import json
import re
import sys
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print each as a line of JSON, for programs.")]

_LEFT_RAW_BY_JSON = re.compile("[\x7f-\x9f\u2028\u2029]")


def print_json(value: object) -> None:
    text = json.dumps(value, ensure_ascii=(sys.stdout.encoding or "").lower() != "utf-8")
    print(_LEFT_RAW_BY_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", text), flush=True)

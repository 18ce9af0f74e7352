"""The commands, as typer knows them."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import typer.main

from czca.cli.live.send import KINDS, kinds_help
from czca.cli.main import COMMANDS, PlainHelp
from docs.generate.text import table


def commands() -> Iterator[str]:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    for name, module in COMMANDS.items():
        app.command(cls=PlainHelp)(getattr(import_module(f"czca.cli.{module}"), name.replace("-", "_")))
    found = typer.main.get_command(app).commands
    yield table(
        ("Command", "What it does"),
        ((f"[`{name}`](#czca-{name})", each.help.partition("\n\n")[0]) for name, each in found.items()),
    )
    for name, command in found.items():
        yield f"## czca {name}"
        yield f"`czca {name} {' '.join(command.collect_usage_pieces(command.context_class(command)))}`"
        yield inspect.cleandoc(command.help)
        yield table(("Argument or option", "Default", "Meaning"), map(_row, command.params))


def _row(parameter: Any) -> tuple[str, str, str]:
    flag = parameter.opts[0] if parameter.param_type_name == "option" else ""
    name = f"{flag} {parameter.metavar or ''}".strip()
    default = "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"
    meaning = kinds_help() if parameter.help == KINDS else parameter.help.replace("<", "&lt;")
    return f"`{name}`", "required" if parameter.required else default, meaning

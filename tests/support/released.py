"""What a program can rely on in the Python API and on the command line, as lines of text.

Usage, for a release: python -m tests.support.released > tests/released/VERSION.txt
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import re
import typing

import czca
from czca.cli.main import main

REQUIRED = " requires "


def interface():
    return sorted({*_python_api(), *_command_line()})


def _python_api():
    yield from (f"czca.{name}" for name in czca.__all__)
    waiting, seen = [getattr(czca, name) for name in czca.__all__], set()
    while waiting:  # The types of fields and arguments belong to it too, exported or not.
        item = waiting.pop()
        waiting += typing.get_args(item)
        is_ours = (inspect.isclass(item) or inspect.isfunction(item)) and item.__module__.startswith("czca.")
        if not is_ours or item in seen:
            continue
        seen.add(item)
        waiting += typing.get_type_hints(item).values()
        if isinstance(item, enum.EnumType):
            yield from (f"{item.__name__}.{member.name} = {member.value}" for member in item)
            continue
        if inspect.isfunction(item) or dataclasses.is_dataclass(item) or item is czca.Client:
            yield from _parameters(item.__qualname__, item)
        for name in _attributes(item) if inspect.isclass(item) else ():
            yield f"{item.__name__}.{name}"
            if inspect.isroutine(method := getattr(item, name, None)) and not inspect.isbuiltin(method):
                yield from _parameters(f"{item.__name__}.{name}", method)


def _attributes(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("czca.")]
    return {name for base in ours for name in (*vars(base), *base.__annotations__) if name[0] != "_"}


def _parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {position}"
        yield f"{name} takes {parameter.name} {place}"
        if parameter.default is parameter.empty:
            yield f"{name}{REQUIRED}{parameter.name}"


def _command_line():
    for command in re.findall(r"^  ([a-z-]+) ", _help().partition("Commands:")[2], re.MULTILINE):
        yield f"czca {command}"
        for flags in re.findall(r"^  (-[-\w]+(?:(?:,| /) -[-\w]+)*)", _help(command), re.MULTILINE):
            yield from (f"czca {command} {flag}" for flag in re.findall(r"-[-\w]+", flags))


def _help(*command):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return output.getvalue()


if __name__ == "__main__":
    print(*interface(), sep="\n")

"""The model's constraints. A family's docstring is a sentence with its article, and then its formula."""

import inspect
from collections.abc import Iterator

from czca.clearing.model.families import FAMILIES


def constraints() -> Iterator[str]:
    for family in FAMILIES:
        sentence, formula = inspect.getdoc(family).split("\n\n", 1)
        yield f"### {family.__name__}"
        yield f"{sentence} Stated by `{family.__module__.removeprefix('czca.')}.{family.__name__}`."
        yield f"```\n{formula}\n```"

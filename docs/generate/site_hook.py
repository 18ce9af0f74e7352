"""MkDocs takes one word after a code fence. The others tell the tests how to run the sample."""

import re


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"(?m)^(```\w+) .*$", r"\1", markdown)

"""From cards to HTML, and the script and style that go with it."""

import base64
import hashlib
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import jinja2

from czca.dashboard.drawing.cards import Cell, Page

_HERE = Path(__file__).parent
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters["kind"] = lambda value: type(value).__name__


def _is_long(cell: Cell) -> bool:
    """Such a cell may wrap. On a phone it makes each row a block, as a cell of several lines does."""
    return any(map(_is_long, cell)) if isinstance(cell, tuple) else isinstance(cell, str) and len(cell) > 44


_TEMPLATES.tests["long"] = _is_long
_TEMPLATES.tests["tall"] = lambda cell: isinstance(cell, tuple) or _is_long(cell)

ASSET_TYPES = {"live.js": "text/javascript", "style.css": "text/css"}
POLICY = "default-src 'none'; img-src data:; base-uri 'none'"


@cache
def asset(name: str) -> str:
    return (_HERE / "assets" / name).read_text(encoding="utf-8")


@cache
def digest(name: str) -> str:
    return base64.b64encode(hashlib.sha256(asset(name).encode()).digest()).decode()


def asset_address(name: str) -> str:
    return f"assets/{name}?{urlencode({'v': digest(name)[:12]})}"


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def one_file(title: str, remark: str, sections: dict[str, Page]) -> str:
    """It loads nothing from elsewhere, and has no script."""
    policy = f"{POLICY}; form-action 'none'; style-src 'unsafe-inline'"
    return render(
        "file.html", title=title, remark=remark, sections=sections, policy=policy, style=asset("style.css")
    )

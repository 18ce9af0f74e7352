"""From cards to HTML, and the scripts and style that go with it."""

import base64
import hashlib
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import jinja2

from czca.dashboard.drawing.cards import Page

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
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}

ASSET_TYPES = {
    "plotly.min.js": "text/javascript",
    "charts.js": "text/javascript",
    "live.js": "text/javascript",
    "style.css": "text/css",
}
# Plotly writes style attributes, and draws a heat map as an image.
POLICY = "default-src 'none'; img-src data: blob:; base-uri 'none'"


@cache
def asset(name: str) -> str:
    """Plotly's script comes with its Python package, of which nothing else is used."""
    if name == "plotly.min.js":
        path = distribution("plotly").locate_file(f"plotly/package_data/{name}")
        return Path(str(path)).read_text(encoding="utf-8")
    return (_HERE / "assets" / name).read_text(encoding="utf-8")


@cache
def digest(name: str) -> str:
    return base64.b64encode(hashlib.sha256(asset(name).encode()).digest()).decode()


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def one_file(title: str, remark: str, sections: dict[str, Page]) -> str:
    """It loads nothing from elsewhere, and runs no script but its own two."""
    scripts = ("plotly.min.js", "charts.js")
    hashes = " ".join(f"'sha256-{digest(name)}'" for name in scripts)
    return render(
        "file.html",
        title=title,
        remark=remark,
        sections=sections,
        policy=f"{POLICY}; form-action 'none'; style-src 'unsafe-inline'; script-src {hashes}",
        style=asset("style.css"),
        scripts=[asset(name) for name in scripts],
    )

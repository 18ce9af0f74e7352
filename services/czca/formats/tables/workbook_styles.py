"""The formats of a workbook's cells that change what a reader takes their values to mean."""

import re

from lxml import etree

from czca.formats.tables.cell_text import STRUCK_THROUGH
from czca.formats.tables.units import ANY_PRICE, POWER, is_unit, unit_key

_LITERAL = re.compile(r'"([^"]*)"|\[\$([^\]-]*)|((?:\\.)+)')
_LONGEST = 32 * 2**20
_OURS = ANY_PRICE | POWER | {"mwh"}


def marks_by_style(xml: bytes) -> dict[str, str]:
    """STRUCK_THROUGH, or the foreign unit that is shown beside a number, by the index of a cell's style."""
    if len(xml) > _LONGEST:
        raise ValueError(f"its styles take more than {_LONGEST // 2**20} MB")
    try:
        root = etree.fromstring(xml, etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError:
        raise ValueError("its styles are damaged") from None
    struck = {
        str(index)
        for index, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(line.get("val") not in ("0", "false") for line in font.iterfind("{*}strike"))
    }
    units = {
        form.get("numFmtId"): _foreign_unit(form.get("formatCode", ""))
        for form in root.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(index): mark
        for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        if (mark := STRUCK_THROUGH if style.get("fontId") in struck else units.get(style.get("numFmtId")))
    }


def _foreign_unit(code: str) -> str | None:
    texts = ("".join(parts).replace("\\", "").strip(" .") for parts in _LITERAL.findall(code[:300]))
    return next((text for text in texts if is_unit(text) and unit_key(text) not in _OURS), None)

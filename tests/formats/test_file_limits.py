"""Files beyond each stated limit, read by a process that has little memory and time."""

import io
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import openpyxl
import pytest

from czca.formats.archives import unzip
from czca.market.inputs.checks import MAX_BIDS
from tests.support.entsoe import period, price_series, publication, zipped

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a cap on memory.")

MB = 2**20
CAPPED = (
    "from resource import *; setrlimit(RLIMIT_DATA, (400 * 2**20,) * 2); setrlimit(RLIMIT_CPU, (20, 20))\n"
    "from czca.cli.main import main; main()"
)
HEADER = "zone,start,end,price\n"
SETTINGS = (Path(__file__).parents[1] / "cases/01-exchange/case.toml").read_text()


def capped(*arguments):
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *arguments], capture_output=True, text=True, check=False
    )
    assert (run.returncode, run.stdout) == (2, ""), run.stderr[-500:]
    assert len(run.stderr) < 2000
    return run.stderr


def test_too_many_bids_are_refused_before_they_are_parsed(tmp_path):
    (tmp_path / "case.toml").write_text(SETTINGS)
    (tmp_path / "bids").mkdir()
    header = "bid_id,bsp,zone,product,direction,start,end,volume_mw,price\n"
    row = "b,x,DK2,aFRR,up,2026-06-10,2026-06-11,1,1\n"
    (tmp_path / "bids/a.csv").write_text(header + row * MAX_BIDS + ",,\n\n")
    (tmp_path / "bids/b.csv").write_text(header + row)
    said = capped("clear", tmp_path, "--out", tmp_path / "result")
    assert "b.csv: it has too many rows: an auction takes at most 2,000,000 bids." in said


def bomb(name="a.xml", claimed_bytes=None, megabytes=1000, **others):
    """An archive with a great many spaces in one member, made without ever holding them."""
    deflate = zlib.compressobj(9, wbits=-15)
    block = deflate.compress(b" " * MB) + deflate.flush(zlib.Z_FULL_FLUSH)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(name, block * megabytes + deflate.flush())
        for other, content in others.items():
            archive.writestr(other, content)
    data, size = bytearray(packed.getvalue()), claimed_bytes or megabytes * MB
    for at in (8, data.index(b"PK\x01\x02") + 10):  # the method, in the member's header and in the index
        struct.pack_into("<H", data, at, zipfile.ZIP_DEFLATED)
        struct.pack_into("<I", data, at + 6, zlib.crc32(b" " * (claimed_bytes or 0)))
        struct.pack_into("<I", data, at + 14, size)
    return bytes(data)


def workbook_parts(rows="", strings="<sst/>", sheets=1):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for _ in range(sheets - 1):
        book.create_sheet()
    book.save(saved)
    sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    filled = {f"xl/worksheets/sheet{n + 1}.xml": sheet for n in range(sheets)}
    return unzip(saved.getvalue(), "") | filled | {"xl/sharedStrings.xml": strings}


def workbook(*arguments, **options):
    return zipped(**workbook_parts(*arguments, **options))


def workbook_that_lies():
    parts = workbook_parts()
    del parts["xl/sharedStrings.xml"]
    return bomb("xl/sharedStrings.xml", 100, **parts)


ONE = "<c><v>1</v></c>"
LAUGHS = (
    "<!DOCTYPE a [<!ENTITY e0 'ha'>"
    + "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(10))
    + "]>"
)
CENTURIES = "1991-01-01T00:00Z", "2199-01-01T00:00Z"
FILES = {
    "lines": (lambda: HEADER + "a\n" * 5_000_001, "limit of 5,000,000 lines"),
    "cells": (lambda: HEADER + "," * 50_000_001, "limit of 50,000,000 cells"),
    "short rows": (lambda: "zone,start,end,price" + "," * 990 + "\na" * 60_000, "limit of 50,000,000 cells"),
    "columns": (lambda: "zone,start,end,price" + ",x" * 1000, "more than 1000 columns"),
    "a long cell": (lambda: HEADER + "a" * 20 * MB, "field larger than field limit"),
    "days": (lambda: HEADER + "AT,1991-01-01,2199-01-01,1", "lasts more than 366 days"),
    "xml size": (lambda: "<a>" + " " * 64 * MB, "limit of 64 MB for XML"),
    "xml tags": (lambda: "<a>" + "<b/>" * 4_000_000, "limit of 4,000,000 tags"),
    "xml depth": (lambda: "<a>" * 257 + "</a>" * 257, "deeper than the limit of 256"),
    "xml entities": (lambda: LAUGHS + "<a>&e10;</a>", "it has a DOCTYPE"),
    "xml positions": (lambda: publication(price_series(period({1: 1}, CENTURIES))), "1,000,000 positions"),
    "zip size": (bomb, "unzipped, it is larger than the limit of 256 MB"),
    "zip that lies": (lambda: bomb(claimed_bytes=100), "the file is empty"),
    "zip in zip": (lambda: zipped(a=bomb()), "another archive"),
    "zip members": (lambda: zipped(**{str(n): "" for n in range(10_001)}), "limit of 10,000 files"),
    "xlsx size": (lambda: bomb("xl/workbook.xml"), "unzipped, it is larger"),
    "xlsx that lies": (workbook_that_lies, "not a readable .xlsx workbook"),
    "xlsx corners": (lambda: workbook(f"<row>{ONE * 16_000}</row><row r='999999'>{ONE}</row>"), "spans more"),
    "xlsx sheets": (lambda: workbook("<row><c r='B999999'><v>1</v></c></row>", sheets=9), "nearly all empty"),
    "xlsx shared text": (
        lambda: workbook("<row><c t='s'><v>0</v></c></row>" * 9000, f"<sst><si><t>{'a' * MB}</t></si></sst>"),
        "more than 256 MB of text",
    ),
    "xlsx claimed texts": (lambda: workbook(strings="<sst uniqueCount='99999999999'/>"), "claims more texts"),
    "xlsx entities": (lambda: workbook(strings=LAUGHS + "<sst>&e10;</sst>"), "declares a document type"),
}


@pytest.mark.slow
@pytest.mark.parametrize("limit", FILES)
def test_a_file_beyond_a_limit_is_refused(tmp_path, limit):
    make, message = FILES[limit]
    content, path = make(), tmp_path / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    said = capped("convert", "prices", path)
    path.unlink()
    assert message in said


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "file").open("wb") as file:
        file.truncate(513 * MB)
    assert "larger than the limit of 512 MB" in capped("convert", "bids", tmp_path / "file")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("#" * MB, "limit of 1 MB"),
        ("a." * 400_000 + "a = 1", "limit of 20 parts"),
        ("a = " + "[" * 400_000, "not valid TOML"),
        ("seed = " + "9" * 400_000, "not valid TOML"),
        ("price_limit = 1e999999999", "above the limit"),
        ("last_delivery_day = 2199-01-01", "at most 366 days"),
    ],
    ids=["size", "deep key", "deep list", "digits", "exponent", "days"],
)
def test_settings_beyond_a_limit_are_refused(tmp_path, added, message):
    (tmp_path / "case.toml").write_text(SETTINGS + added)
    assert message in capped("clear", tmp_path, "--out", tmp_path / "out")

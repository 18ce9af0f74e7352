from docs.generate.pages import DOCS, refreshed

for page in sorted(DOCS.rglob("*.md")):
    if (text := refreshed(page)) != page.read_text():
        page.write_text(text)
        print(f"Rewrote {page.relative_to(DOCS.parent)}")

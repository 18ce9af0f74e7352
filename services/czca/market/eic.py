"""ENTSO-E's energy identification codes (EIC)."""

import re
import string

_ALPHABET = string.digits + string.ascii_uppercase + "-"


def is_eic(text: str) -> bool:
    """Sixteen characters, of which the last checks the others."""
    if not re.fullmatch(r"[0-9]{2}[A-Z][0-9A-Z-]{12}[0-9A-Z]", text):
        return False
    weighted = sum(_ALPHABET.index(character) * (16 - place) for place, character in enumerate(text[:15]))
    return text[15] == _ALPHABET[36 - (weighted - 1) % 37]

"""The formulas of a sheet whose values were never calculated.

openpyxl gives either a formula or its value, and takes a saved empty text for no value.
"""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_STALE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")


def asks_for_calculation(workbook_xml: bytes) -> bool:
    """Whether a workbook says that its values are to be calculated as it is opened."""
    return bool(_STALE.search(workbook_xml))


def unsaved_formulas(xml: bytes, stale: bool) -> list[str]:
    """The ranges, such as C2 or A1:A9, whose formulas have no saved value.

    Programs that cannot calculate store 0 and mark the workbook as `stale`. A 0 is then believed
    only if a formula of the same form has another value, which shows that values were supplied.
    """
    if not _FORMULA.search(xml):
        return []
    unsaved = []
    blanks: dict[str, list[str]] = {}
    supplied = set()
    for name, cell in _cells(xml):
        formula = cell.find("{*}f")
        if formula is None or cell.find("{*}is") is not None:
            continue
        span = formula.get("ref", name) if formula.get("t") == "array" else name
        value = cell.findtext("{*}v")
        form = re.sub(r"\$?[A-Z]{1,3}\$?\d+|\d+", "", formula.text or "")
        if value is None or (not value and cell.get("t") != "str"):
            unsaved.append(span)
        elif stale and value in ("", "0"):
            blanks.setdefault(form, []).append(span)
        else:
            supplied.add(form)
    return unsaved + [span for form in blanks.keys() - supplied for span in blanks[form]]


def _cells(xml: bytes) -> Iterator[tuple[str, Element]]:
    """Each stored cell with its name, which a writer may leave to be counted."""
    from openpyxl.utils import coordinate_to_tuple, get_column_letter

    line = 0
    for _, row in iterparse(io.BytesIO(xml)):
        if row.tag.endswith("}row"):
            line = int(float(row.get("r", line + 1)))
            name = ""
            for cell in row:
                if not cell.get("r"):
                    column = coordinate_to_tuple(name)[1] if name else 0
                    cell.set("r", f"{get_column_letter(column + 1)}{line}")
                name = cell.attrib["r"]
                yield name, cell
            row.clear()

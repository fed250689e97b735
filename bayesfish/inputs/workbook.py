"""Workbooks (xlsx, xls and ods) as rows of cells. Formulas are never evaluated: saved results are used."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bayesfish.errors import InputError, unknown_name
from bayesfish.inputs.cells import Row, check_size, to_cell
from bayesfish.inputs.numerals import is_numeral
from bayesfish.limits import MAX_FILE_BYTES

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LAST_ROW = 2**20
_MAX_FORMATTED_CELLS = 20_000_000


class SeveralSheetsError(InputError):
    """More than one sheet holds data, and none was chosen."""

    sheets: tuple[str, ...] = ()


def is_workbook(data: bytes) -> bool:
    """Tell a workbook by its content, whatever the file is called."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(data: bytes, source: str, sheet: str | int | None) -> tuple[list[Row], str]:
    """Return the rows of the chosen sheet, or of the only one with data, and its name."""
    try:
        if data.startswith(_ZIP):
            _check_archive(data, source)
        if not _is_xlsx(data):
            return _read_other(data, source, sheet)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read_xlsx(data, source, sheet)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged part may raise anything, a panic of calamine's Rust included
        raise InputError(
            f"{source} is damaged, has a password, or is not a workbook. Save it again as xlsx or CSV."
        ) from error


def _is_xlsx(data: bytes) -> bool:
    if not data.startswith(_ZIP):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return "content.xml" not in archive.namelist()


def _check_archive(data: bytes, source: str) -> None:
    """Refuse a small file that would unpack or expand into a huge one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{source} unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB. "
                "Save the sheet with the data as CSV."
            )
        if any(b"<!DOCTYPE" in archive.read(part).replace(b"\0", b"") for part in archive.infolist()):
            raise InputError(f"{source} defines XML entities, as no spreadsheet does. Save it again as CSV.")


def _read_xlsx(data: bytes, source: str, sheet: str | int | None) -> tuple[list[Row], str]:
    import openpyxl  # slow to import, and most files are text

    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
        for saved in (True, False)
    )
    visible = {each.title: each.sheet_state == "visible" for each in results.worksheets}
    name = _choose_sheet(
        visible,
        lambda name: ([cell.value for cell in row] for row in _rows(results[name], 100)),
        source,
        sheet,
    )
    rows: list[Row] = []
    widest = visited = 0
    for line, (cells, typed) in enumerate(zip(_rows(results[name]), _rows(formulas[name]), strict=True), 1):
        if (visited := visited + len(cells)) > _MAX_FORMATTED_CELLS:
            raise InputError(f"{source}: the sheet '{name}' spans too many cells. Save it as CSV.")
        filled = {}
        for position, (cell, formula) in enumerate(zip(cells, typed, strict=True)):
            if cell.value is not None:
                filled[position] = to_cell(cell.value)
            elif formula.data_type == "f" and cell.data_type == "n":
                raise InputError(
                    f"{source}, sheet '{name}', cell {formula.coordinate}: the formula has no saved result. "
                    "Open the workbook in a spreadsheet program and save it."
                )
        if filled:
            widest = max(widest, max(filled) + 1)
            check_size(source, len(rows) + 1, widest)
            rows.append(Row(line, [filled.get(position, "") for position in range(widest)]))
    return [Row(line, cells + [""] * (widest - len(cells))) for line, cells in rows], name


def _rows(sheet: Any, last: int = _LAST_ROW) -> Any:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    return sheet.iter_rows(max_row=last)


def _read_other(data: bytes, source: str, sheet: str | int | None) -> tuple[list[Row], str]:
    """Read xls or ods. openpyxl is kept for xlsx, since calamine gives an error cell as an empty one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    visible = {each.name: each.visible == SheetVisibleEnum.Visible for each in sheets}
    name = _choose_sheet(
        visible, lambda name: book.get_sheet_by_name(name).to_python(nrows=100), source, sheet
    )
    chosen = book.get_sheet_by_name(name)
    check_size(source, *(last + 1 for last in chosen.end or (0, 0)))
    rows = chosen.to_python(skip_empty_area=False)
    return [Row(line, [*map(to_cell, cells)]) for line, cells in enumerate(rows, 1)], name


def _choose_sheet(
    visible: Mapping[str, bool],
    first_rows: Callable[[str], Iterable[Any]],
    source: str,
    wanted: str | int | None,
) -> str:
    names = list(visible)
    if wanted is not None:
        by_name = [name for name in names if name.strip().casefold() == str(wanted).strip().casefold()]
        by_number = [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
        if not by_name + by_number:
            raise InputError(f"{source}: {unknown_name('sheet', wanted, names)}")
        return (by_name + by_number)[0]
    filled = [name for name in names if visible[name] and _holds_data(first_rows(name))]
    if len(filled) > 1:
        error = SeveralSheetsError(
            f"{source} has data on the sheets {', '.join(filled)}. Choose one with `sheet`."
        )
        error.sheets = tuple(filled)
        raise error
    return (filled or names)[0]


def _holds_data(rows: Iterable[Any]) -> bool:
    return sum(is_numeral(to_cell(value)) for row in rows for value in row) > 2

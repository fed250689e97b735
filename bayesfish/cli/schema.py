"""The building blocks of model files, and their error messages."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.table import Table, open_table
from bayesfish.inputs.text import short_path


class Keys(BaseModel):
    """A table of a model file. An unknown key is an error that names the nearest valid one."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            check_choice("key", key, cls.model_fields)
        return given

    @classmethod
    def parse(cls, given: Mapping[str, Any], *, place: str = "", folder: Path = Path()) -> Self:
        """Validate, with paths relative to `folder`. `place` is the table's own name, for the messages."""
        try:
            return cls.model_validate(given, context={"folder": folder})
        except ValidationError as error:
            raise InputError(_explain(error, place, given)) from None

    def given(self) -> dict[str, Any]:
        """The keys that the file sets, so that the defaults stay with the Python API."""
        return {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set}


def _beside_model_file(path: str, info: ValidationInfo) -> str:
    folder = (info.context or {}).get("folder", Path())
    return str(short_path(folder / Path(path.replace("\\", "/")).expanduser()))


RelativePath = Annotated[str, AfterValidator(_beside_model_file)]
"""A path, taken relative to the model file."""


class _Reading(Keys):
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: dict[str, str] | None = None
    select: dict[str, Any] | None = None


class DataFile(_Reading):
    """A data file: its path, or a table of ``file`` and the settings for reading it."""

    file: RelativePath
    roles: dict[str, str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class Data(_Reading):
    """Base of every ``[data]`` table. Its own reading settings hold for each file that has none."""

    def read(self, file: DataFile | None) -> Table | None:
        """Read a file of this table; None if it was not given."""
        if file is None:
            return None
        shared = {key: value for key, value in self.given().items() if key in _Reading.model_fields}
        settings = shared | file.given()
        return open_table(settings.pop("file"), **settings)

    def table(self, file: DataFile) -> Table:
        """Read a required file of this table."""
        table = self.read(file)
        assert table is not None
        return table


def _explain(error: ValidationError, place: str, given: Any) -> str:
    # Of the complaints about a value that may take several forms, the deepest is the telling one.
    fault = max(error.errors(), key=lambda each: (each["type"] == "value_error", len(each["loc"])))
    where = _locate(fault["loc"], place, given)
    if fault["type"] == "missing":
        return f"{where or 'The file'} lacks `{fault['loc'][-1]}`, which is required. Add it."
    if fault["type"] == "value_error":
        return f"{where}: {fault['ctx']['error']}".removeprefix(": ")
    is_table = fault["type"] in ("model_type", "dict_type")
    wanted = "should be a table of keys" if is_table else fault["msg"].removeprefix("Input ")
    return f"{where}: the value {wanted}, but is {fault['input']!r:.60}. Correct it."


def _locate(location: tuple[str | int, ...], place: str, given: Any) -> str:
    """Spell a place as ``[table] key``, without the steps that pydantic adds of its own."""
    keys = [place] if place else []
    for key in location:
        if key in given if isinstance(given, Mapping) else isinstance(given, list) and isinstance(key, int):
            keys, given = [*keys, str(key)], given[key]
    if keys[1:] or (keys and isinstance(given, Mapping)):
        return f"[{keys[0]}] {'.'.join(keys[1:])}".strip()
    return "".join(keys)

"""Replaces the files of a results folder all together, or not at all."""

import contextlib
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from bayesfish.errors import InputError
from bayesfish.inference.interrupts import uninterrupted
from bayesfish.inference.storage import FILE_NAME


@contextlib.contextmanager
def publishing(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Give an empty folder to write in, whose files move into `folder` once the block has succeeded.

    The `outdated` files of `folder` are removed in the same step.
    """
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        work = _scratch_in(folder)
        try:
            (work / "new").mkdir()
            yield work / "new"
            with uninterrupted():
                _swap(work, folder, outdated)
        finally:
            shutil.rmtree(work, ignore_errors=True)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot take results, before any time is spent on them."""
    with _explained(folder):
        nearest = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
        _scratch_in(nearest).rmdir()


def check_holds_no_fit(folder: Path) -> None:
    """Refuse to put other results where they would replace the report of a fit."""
    if (folder / FILE_NAME).exists():
        raise InputError(f"{folder}: this holds a fit, whose report would be replaced. Choose another --out.")


def _scratch_in(folder: Path) -> Path:
    # Not `tempfile`: on Windows it retries a refusal for ever, and its folder makes every file in it private.
    scratch = folder / f".bayesfish-{uuid.uuid4().hex[:12]}"
    scratch.mkdir()
    return scratch


def _swap(work: Path, folder: Path, outdated: Iterable[str]) -> None:
    new = [path.relative_to(work / "new") for path in sorted((work / "new").rglob("*")) if path.is_file()]
    old = [name for name in dict.fromkeys([*new, *map(Path, outdated)]) if (folder / name).is_file()]
    moves = [(folder / name, work / "old" / name) for name in old]
    moves += [(work / "new" / name, folder / name) for name in new]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written ({error.strerror or error}). Any earlier results are "
            "unchanged. Close the files if they are open, make room, or choose another folder."
        ) from error

"""``bayesfish examples``."""

import shutil
from pathlib import Path

import click

import bayesfish
from bayesfish.errors import InputError

_PACKAGE = Path(bayesfish.__file__).parent


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def command(folder: Path) -> None:
    """Copy the example model files and their data into FOLDER/models and FOLDER/data."""
    # A wheel carries them inside the package; a checkout has them beside it.
    source = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent
    files = [
        path for part in ("models", "data") for path in sorted((source / part).rglob("*")) if path.is_file()
    ]
    copies = {path: folder / path.relative_to(source) for path in files if "__pycache__" not in path.parts}
    try:
        for original, copy in copies.items():
            if copy.exists() and copy.read_bytes() != original.read_bytes():
                raise InputError(
                    f"{copy} exists and differs from the example. Move it, or choose another folder."
                )
        for original, copy in copies.items():
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(original, copy)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from error
    click.echo(f"Copied {len(copies)} files. Try: bayesfish run {folder / 'models' / 'demo.toml'}")

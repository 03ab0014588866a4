"""Finding the user's copies of Table IV's instances."""

from pathlib import Path

from sweep.errors import InputError
from sweep.paper import fetch, printed
from sweep.text import read_bytes

HOW_TO_FETCH = "Get them with `sweep fetch DIR`, and run this again with `--instances DIR`."


def instance_files(folder: Path | None) -> tuple[dict[str, Path], list[str]]:
    """Return Table IV's instance files in a folder, and sentences on those that differ or are missing."""
    if folder is not None and not folder.is_dir():
        raise InputError(f"instances: {folder} is not a folder. `sweep fetch` on that path creates it")
    files = {
        name: path.resolve()
        for name in printed.INSTANCES
        for path in ([folder / "ocst" / f"{name}.txt", folder / f"{name}.txt"] if folder else [])
        if path.is_file()
    }
    notes = [
        f"{path.name} differs from the public file."
        for name, path in files.items()
        if not fetch.is_public_file(name, read_bytes(path))
    ]
    if missing := [name for name in printed.INSTANCES if name not in files]:
        notes.append(
            f"Table IV lacks {', '.join(missing) if files else 'its instance files'}. {HOW_TO_FETCH}"
        )
    return files, notes

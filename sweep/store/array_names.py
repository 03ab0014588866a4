"""Names for a store's arrays that every file system can hold, and keep apart.

An array is a folder. macOS and Windows take N and n for one folder, and Windows has none named AUX. A
parameter with such a name is stored as `N--1`, which no parameter can be called, and `sweep.open` gives it
its name back.
"""

import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_SUFFIX = re.compile(r"--\d+(?=$|\.)")


def folder_key(name: str) -> str:
    """Return what two names have in common if some file system takes them for one."""
    return unicodedata.normalize("NFKC", name).casefold()


def stored_names(
    names: Iterable[str], built_in: Collection[str] = (), taken: Iterable[str] = ()
) -> dict[str, str]:
    """Return each name's folder. Of names that clash, a built-in one keeps its own, or else the first.

    `taken` are the folders of other arrays.
    """
    used, stored = {folder_key(name) for name in (*built_in, *taken)}, {}
    for name in names:
        stem, dot, rest = name.partition(".")  # Windows also reserves aux.rate
        options = itertools.chain([name], (f"{stem}--{k}{dot}{rest}" for k in itertools.count(1)))
        free = (o for o in options if folder_key(o) not in used and not _DEVICE.fullmatch(o))
        stored[name] = name if name in built_in else next(free)
        used.add(folder_key(stored[name]))
    return stored


def true_name(stored: str) -> str:
    return _SUFFIX.sub("", stored)


def may_share_a_folder(names: Collection[str]) -> bool:
    return len(set(map(folder_key, names))) < len(names)

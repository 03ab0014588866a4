"""Runs a scheduler or a worker at the far end of an SSH connection, for as long as that lasts.

This file's text is sent over, and then one line of settings, so no key shows in a command line.
"""

import asyncio
import contextlib
import json
import os
import pkgutil
import sys
import threading
from typing import TypedDict

READY = "treesweep is ready at "


class Settings(TypedDict, total=False):
    server: str  # the name of its class
    arguments: tuple[str, ...]
    options: dict[str, object]
    security: dict[str, object] | None
    config: dict[str, object]  # Dask's


async def serve(settings: Settings) -> None:
    import dask.config

    dask.config.update(dask.config.global_config, settings["config"])
    from distributed import Security

    options = settings["options"]
    if settings["security"]:
        options = {"protocol": "tls", **options, "security": Security(**settings["security"])}
    server = pkgutil.resolve_name(settings["server"])(*settings["arguments"], **options)
    loop = asyncio.get_running_loop()

    def leave_with_the_connection() -> None:
        os.read(0, 1)
        with contextlib.suppress(Exception):
            asyncio.run_coroutine_threadsafe(server.close(timeout=1), loop).result(3)
        os._exit(0)

    threading.Thread(target=leave_with_the_connection, daemon=True).start()
    await server
    print("\n" + READY + server.address, flush=True)
    await server.finished()


if __name__ == "__main__":
    try:
        asyncio.run(serve(json.loads(sys.stdin.readline())))
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}" + (f" ({error.__cause__})" if error.__cause__ else ""))

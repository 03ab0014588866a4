"""Telling the user how a run is going: in a terminal, a log file or a notebook."""

import html
import re
import sys
import time
from typing import Any

from sweep.text import duration, emit, printable

_LOG_SECONDS = 10.0
_REDRAW_SECONDS = 0.25


class Progress:
    """Silent. Subclasses show things."""

    def __init__(self) -> None:
        self.state: dict[str, Any] = {}
        self.optima_left = 0
        self._said: set[str] = set()
        self._began = self._drawn = 0.0

    def notice(self, text: str) -> None:
        """Each text is shown once."""
        if text not in self._said:
            self._said.add(text)
            self._say(printable(text))

    def start(self, cells: int, optima: int, unit: str = "cells", *, shows_total: bool = True) -> None:
        self.optima_left, self._of = optima, f" of {cells:,}" * shows_total + f" {unit}"
        self._began = self._drawn = time.monotonic()
        self.state = {"cells": cells, "done": 0, "failed": 0, "fraction": 0.0, "seconds_left": None}

    def update(self, done: int, failed: int, fraction: float, left: float | None) -> None:
        now = time.monotonic()
        self.state = {
            **self.state,
            "done": done,
            "failed": failed,
            "fraction": fraction,
            "seconds_left": left,
        }
        if now - self._drawn > self.interval:
            self._drawn = now
            self._draw(self._line(f", ETA {duration(left)}" if left is not None else ""))

    def finish(self) -> None:
        self._draw(self._line(f" in {duration(time.monotonic() - self._began)}"))

    def _line(self, ending: str) -> str:
        failed = f", {self.state['failed']:,} failed" if self.state["failed"] else ""
        optima = f", {self.optima_left:,} optima to go" if self.optima_left else ""
        return f"{self.state['done']:,}{self._of}{failed}{optima}{ending}"

    interval = _REDRAW_SECONDS

    def _say(self, text: str) -> None:
        pass

    def _draw(self, line: str) -> None:
        pass


class _Log(Progress):
    interval = _LOG_SECONDS

    def start(self, *arguments: Any, **options: Any) -> None:
        super().start(*arguments, **options)
        self._drawn -= self.interval - 1

    def _say(self, text: str) -> None:
        emit(text, sys.stderr)

    def _draw(self, line: str) -> None:
        self._say(f"{self.state['fraction']:4.0%}  {line}")


class _Terminal(Progress):
    def __init__(self) -> None:
        from rich import console, progress

        super().__init__()
        columns = (
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.description}"),
        )
        self._bar = progress.Progress(*columns, console=console.Console(stderr=True), auto_refresh=False)

    def start(self, *arguments: Any, **options: Any) -> None:
        super().start(*arguments, **options)
        self._task = self._bar.add_task(self._line(""), total=1)
        self._bar.start()

    def finish(self) -> None:
        super().finish()
        self._bar.stop()
        self._bar.remove_task(self._task)

    def _say(self, text: str) -> None:
        self._bar.console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def _draw(self, line: str) -> None:
        self._bar.update(self._task, completed=self.state["fraction"], description=line, refresh=True)


class _Notebook(Progress):
    """Plain HTML, so that it needs no widgets and survives in a saved notebook."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[str] = []
        self._bar = ""
        self._display: Any = None

    def _show(self) -> None:
        from IPython.display import HTML, display

        page = HTML(f"<div class='tex2jax_ignore'>{'<br>'.join([*self._lines, self._bar])}</div>")
        if self._display:
            self._display.update(page)
        else:
            self._display = display(page, display_id=True)

    def _say(self, text: str) -> None:
        escaped = html.escape(text)
        self._lines.append(re.sub(r"^Dashboard: (https?://\S+)$", r'<a href="\1">Dashboard</a>', escaped))
        self._show()

    def _draw(self, line: str) -> None:
        self._bar = f"<progress value='{self.state['fraction']:.3f}'></progress> {line}"
        self._show()


def make_progress(shown: bool) -> Progress:
    if not shown:
        return Progress()
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else _Log()

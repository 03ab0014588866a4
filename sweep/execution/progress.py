"""Telling the user how a run is going: in a terminal, a log file or a notebook."""

import html
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sweep.store.claims import Headway, LongCell
from sweep.text import duration, emit, printable
from sweep.wording import counted

if TYPE_CHECKING:
    from IPython.display import DisplayHandle

_LOG_SECONDS = 10.0
_REDRAW_SECONDS = 0.25
_LONG_CELLS_PUBLISHED = 100


class Progress:
    """Keeps count of a run, and shows nothing. Its subclasses show the counts and the notices."""

    interval = _REDRAW_SECONDS  # between two drawings

    def __init__(self) -> None:
        self.state = Headway()
        self.optima_left = 0
        self._long_cells: Sequence[LongCell] = ()
        self._said: set[str] = set()
        self._began = self._drawn = 0.0

    def notice(self, text: str) -> None:
        """Show a sentence, unless it has been shown before."""
        if text not in self._said:
            self._said.add(text)
            self._say(printable(text))

    def link(self, name: str, url: str) -> None:
        self.notice(f"{name}: {url}")

    def start(self, cells: int, optima: int, unit: str = "cells", *, shows_total: bool = True) -> None:
        """Begin to count up to `cells`, which may be of another `unit`."""
        self.optima_left, self._of = optima, f" of {cells:,} {unit}" if shows_total else f" {unit}"
        self._began = self._drawn = time.monotonic()
        self.state = {"cells": cells, "done": 0, "failed": 0, "fraction": 0.0, "seconds_left": None}
        self._begin()

    def update(
        self, done: int, failed: int, fraction: float, left: float | None, long_cells: Sequence[LongCell] = ()
    ) -> None:
        """Take the counts, and show them now and then. `long_cells` begin with the least advanced."""
        now, self._long_cells = time.monotonic(), long_cells
        self.state = self.state | Headway(done=done, failed=failed, fraction=fraction, seconds_left=left)
        self.state["long_cells"] = list(long_cells[:_LONG_CELLS_PUBLISHED])
        if now - self._drawn > self.interval:
            self._drawn = now
            self._draw(self._line(f", ETA {duration(left)}" if left is not None else ""))

    def finish(self) -> None:
        self._draw(self._line(f" in {duration(time.monotonic() - self._began)}"))

    def _line(self, ending: str) -> str:
        failed = f", {self.state['failed']:,} failed" if self.state["failed"] else ""
        optima = f", {self.optima_left:,} optima to go" if self.optima_left else ""
        return f"{self.state['done']:,}{self._of}{failed}{optima}{self._about_long_cells()}{ending}"

    def _about_long_cells(self) -> str:
        if not (cells := self._long_cells):
            return ""
        least, most = (f"{cell['fraction']:.0%}" for cell in (cells[0], cells[-1]))
        span = least if least == most else f"{least} to {most}"
        return f", {counted(len(cells), 'long cell')} at {span}"

    def _begin(self) -> None:
        pass

    def _say(self, text: str) -> None:
        pass

    def _draw(self, line: str) -> None:
        pass


class _Log(Progress):
    interval = _LOG_SECONDS

    def _begin(self) -> None:
        self._drawn -= self.interval - 1  # so that the first line comes after a second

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

    def _begin(self) -> None:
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
    """Shows plain HTML, which needs no widgets and survives in a saved notebook."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[str] = []
        self._bar = ""
        self._display: DisplayHandle | None = None

    def _show(self) -> None:
        from IPython.display import HTML, display

        page = HTML(f"<div class='tex2jax_ignore'>{'<br>'.join([*self._lines, self._bar])}</div>")
        if self._display:
            self._display.update(page)
        else:
            self._display = display(page, display_id=True)

    def _say(self, text: str) -> None:
        self._lines.append(html.escape(text))
        self._show()

    def link(self, name: str, url: str) -> None:
        if not url.startswith(("http://", "https://")):
            return super().link(name, url)
        self._lines.append(f'<a href="{html.escape(url)}">{html.escape(name)}</a>')
        self._show()

    def _draw(self, line: str) -> None:
        self._bar = f"<progress value='{self.state['fraction']:.3f}'></progress> {line}"
        self._show()


def make_progress(shown: bool) -> Progress:
    """Return the kind of progress that suits a notebook, a terminal or a log file."""
    if not shown:
        return Progress()
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else _Log()

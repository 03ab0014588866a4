"""A view's address: the user's choices, as the fragment of the page's URL.

A browser keeps a fragment to itself, so labels reach no proxy's log. And it stands apart from the token: the
part from # on holds no secret, and opens the same view in anyone's explorer of the store.
"""

from collections.abc import Callable
from urllib.parse import parse_qs, urlencode

from bokeh import models
from bokeh.document import Document
from bokeh.events import DocumentReady

from sweep.errors import InputError
from sweep.explorer.choices import FIRST_VIEW, Choices, OpenStore
from sweep.explorer.menu import MENU, OPTIONS, views_of
from sweep.types import Scalar

_FILTER = "where."
_LISTEN = """
const tell = () => { asked.tags = [location.hash.slice(1), performance.now()] }
addEventListener("hashchange", tell)
tell()
"""
_GO = """
const hash = "#" + cb_obj.tags[0]
if (location.hash !== hash) history.pushState(null, "", hash)
"""


def fragment_of(choices: Choices) -> str:
    """Return the choices that the view heeds, as a query. Values stand as text, so a store may grow."""
    controls = MENU[choices.view].controls
    single = {"metric": choices.metric} | choices.options
    pairs = [(key, value) for key, value in single.items() if value and key in controls]
    if "by" in controls and choices.by != ("operator",):
        pairs += [("by", name) for name in choices.by]
    if "filters" in controls:
        pairs += [
            (_FILTER + name, str(value)) for name, values in choices.filters.items() for value in values
        ]
    return urlencode([("view", choices.view), *pairs])


def _known(kind: str, text: str, offered: list[str]) -> str:
    if text not in offered:
        raise InputError(f"The address asks for the {kind} {text!r}, which this store does not offer")
    return text


def _values(store: OpenStore, name: str, texts: list[str]) -> list[Scalar]:
    by_text = {str(value): value for value in store.values[_known("coordinate", name, list(store.values))]}
    return [by_text[_known(name, text, list(by_text))] for text in dict.fromkeys(texts)]


def choices_of(fragment: str, store: OpenStore) -> Choices:
    """Return the choices in a fragment. Raise an InputError if the store lacks something that it names."""
    fields = parse_qs(fragment, keep_blank_values=True)
    last = {key: values[-1] for key, values in fields.items()}
    by = dict.fromkeys(fields.get("by", ["operator"]))
    choices = Choices(
        _known("metric", last["metric"], store.metrics) if last.get("metric") else "",
        tuple(_known("coordinate", name, list(store.values)) for name in by)
        if "by" in last
        else ("operator",),
        {
            key.removeprefix(_FILTER): _values(store, key.removeprefix(_FILTER), texts)
            for key, texts in fields.items()
            if key.startswith(_FILTER)
        },
        _known("view", last.get("view", FIRST_VIEW), views_of(store)),
        {key: last[key] for key in OPTIONS if key in last},
    )
    for option in choices.options.keys() - {"targets"}:
        _known(f"{option} =", choices.options[option], choices.offered(option, store))
    return choices


class AddressBar:
    """The browser's address bar. `on_visit` gets the fragment at the start, and after Back or an edit."""

    def __init__(self, document: Document, on_visit: Callable[[str], None]) -> None:
        asked, self._told = self.widgets = [models.Div(visible=False) for _ in range(2)]
        asked.on_change("tags", lambda attr, old, new: on_visit(str(new[0])))
        document.js_on_event(DocumentReady, models.CustomJS(args={"asked": asked}, code=_LISTEN))
        self._told.js_on_change("tags", models.CustomJS(code=_GO))
        self._changes = 0

    def go_to(self, fragment: str) -> None:
        """Put a fragment into the address and the browser's history."""
        self._changes += 1  # after Back, the same fragment is a change too
        self._told.tags = [fragment, self._changes]

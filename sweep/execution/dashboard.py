"""The local scheduler's web pages, which are built when the first of them is asked for.

Importing Bokeh and the rest would take a quarter of a small sweep's time, and few people look.
"""

from collections.abc import Sequence

from distributed import Scheduler
from distributed.http.utils import get_handlers
from tornado.httputil import HTTPServerRequest


def serve_on_demand(scheduler: Scheduler, routes: Sequence[str]) -> None:
    """Give a scheduler that has no pages its dashboard, and the pages of the modules in `routes`."""
    site = scheduler.http_application

    def build_and_find_handler(request: HTTPServerRequest, **options: object) -> object:
        del site.find_handler  # which uncovers the method
        from distributed.dashboard.scheduler import connect

        site.add_handlers(".*", get_handlers(scheduler, list(routes)))
        connect(site, scheduler.http_server, scheduler)
        return site.find_handler(request, **options)

    site.find_handler = build_and_find_handler

"""The explorer in a real JupyterLab, which the browser knows under another name and a prefix, as on a hub."""

import os
import re
import sys

import nbformat
import pytest
from playwright.sync_api import expect

from tests.support import free_port, is_listening, process, run_here, small_spec, wait_for

CELLS = ["import sweep\nsweep.explore('store')", "sweep.compare(sweep.open('store'))"]
LABEL = "$x^2$ <b>"


@pytest.fixture
def lab(tmp_path):
    run_here(small_spec(operators={LABEL: {"mu": 4}, "b": {}}), tmp_path / "store")
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python"}
    nbformat.write(notebook, tmp_path / "study.ipynb")
    options = {
        "ServerApp": {"ip": "127.0.0.1", "port": (port := free_port()), "base_url": "/user/me/"}
        | {"allow_root": True, "allow_remote_access": True, "open_browser": False, "root_dir": tmp_path},
        "IdentityProvider": {"token": "secret"},
        # These would ask other hosts for news and extensions.
        "LabApp": {"news_url": "", "extension_manager": "readonly", "expose_app_in_browser": True}
        | {"check_for_updates_class": "jupyterlab.NeverCheckForUpdate"},
    }
    flags = [f"--{owner}.{name}={value}" for owner, own in options.items() for name, value in own.items()]
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    with process(sys.executable, "-m", "jupyterlab", *flags, env=os.environ | folders) as server:
        wait_for(lambda: is_listening(port))
        yield f"http://hub.test:{port}/user/me/lab/tree/study.ipynb?token=secret"
        server.terminate()  # which ends its kernel too
        server.wait(60)


def run_all_cells(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'",
        timeout=120_000,
    )
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")


def test_it_works_through_the_proxy_and_else_says_what_to_do(browser, lab):
    page = browser.new_page(viewport={"width": 1500, "height": 1800})
    page.route("http://127.0.0.1:*/**", lambda route: route.abort())  # the kernel is on another machine
    page.goto(lab)
    run_all_cells(page)
    frame, advice = page.locator(".jp-OutputArea iframe"), page.locator(".jp-OutputArea p", has_text="ssh -L")
    expect(frame).to_have_attribute("src", re.compile(r"^/user/me/proxy/\d+/\?token="))
    expect(advice).to_be_hidden()
    frame.content_frame.get_by_role("button", name="Distribution").click()
    expect(frame.content_frame.locator(".code-view")).to_contain_text("sweep.quantiles")
    expect(page.locator(".jp-OutputArea table")).to_contain_text(LABEL)
    assert page.locator("mjx-container").count() == 0

    page.route("**/proxy/**", lambda route: route.fulfill(status=404))  # as without jupyter-server-proxy
    run_all_cells(page)
    expect(frame).to_be_hidden()
    expect(advice).to_contain_text("Install jupyter-server-proxy")
    expect(advice).to_be_visible()
    page.close()

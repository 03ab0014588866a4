"""The explorer serves those who have its token, under this machine's names."""

import asyncio
import http.client
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.websocket import websocket_connect

import sweep
from tests.support import free_port, run_here, small_spec


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    run_here(small_spec(), folder := tmp_path_factory.mktemp("access"))
    return folder


def get(explorer, path=None, **headers):
    url = urlsplit(explorer.url)
    with closing(http.client.HTTPConnection("127.0.0.1", url.port, timeout=60)) as connection:
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET", path or f"/?{url.query}", headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode(errors="replace")


def test_nothing_of_the_store_is_served_without_the_token(store):
    with closing(sweep.explore(store)) as explorer, closing(sweep.explore(store)) as other:
        assert get(explorer)[0] == 200
        wrong = ["/", "/?token=", "/?token=%C3%A9", f"/?{urlsplit(other.url).query}"]
        for path in [*wrong, "/autoload.js?bokeh-autoload-element=1", "/metadata", "/ready"]:
            status, text = get(explorer, path, X_Forwarded_Host="hub.test")
            assert status == 403 and "token" in text


def test_a_session_that_it_did_not_hand_out_gets_no_answer(store):
    async def first_message(port):
        forged = generate_jwt_token(generate_session_id(signed=False), signed=False)
        socket = await websocket_connect(f"ws://127.0.0.1:{port}/ws", subprotocols=["bokeh", forged])
        return await socket.read_message()

    with closing(sweep.explore(store)) as explorer:
        assert asyncio.run(first_message(urlsplit(explorer.url).port)) is None


@pytest.mark.parametrize("token", [True, False])
def test_other_hosts_names_are_refused(store, token):
    with closing(sweep.explore(store, token=token)) as explorer:
        assert get(explorer, Host="localhost:1234")[0] == 200  # as through an SSH tunnel
        for name in ("other.invalid", "127.0.0.1.other.invalid:80", "localhost.other.invalid"):
            assert (
                get(explorer, Host=name)[0] == get(explorer, "/static/js/bokeh.min.js", Host=name)[0] == 403
            )
        assert get(explorer, Host="hub.test", X_Forwarded_Host="hub.test")[0] == (200 if token else 403)


def test_a_named_port_works_without_a_token_and_warns(store):
    with pytest.warns(sweep.SweepWarning, match="no token"):
        explorer = sweep.explore(store, port=(port := free_port()))
    with closing(explorer):
        assert explorer.url == f"http://127.0.0.1:{port}/" and get(explorer)[0] == 200
    with closing(sweep.explore(store, port=free_port(), token=True)) as explorer:
        assert (get(explorer, "/")[0], get(explorer)[0]) == (403, 200)


def test_a_taken_port_is_explained_for_python_and_for_the_command(store):
    with closing(sweep.explore(store)) as first, pytest.raises(sweep.InputError, match=r"port= \(--port\)"):
        sweep.explore(store, port=urlsplit(first.url).port)

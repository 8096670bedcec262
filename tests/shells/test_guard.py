"""On a shared machine: who gets an answer from the server, and which files a page can reach."""

import http.client
import json
from contextlib import closing

import psutil
import pytest
from playwright.sync_api import expect

from tests.support.browser import all_drawn, ask, serving, visiting
from tests.support.waiting import until

SERIES = "time,a\n" + "".join(f"{step},{step % 5}\n" for step in range(20))
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    top = tmp_path_factory.mktemp("machine")
    root = top / "root"
    root.mkdir()
    (top / "private.csv").write_text(SERIES)
    (root / "mine.csv").write_text(SERIES)
    (root / "link.csv").symlink_to(top / "private.csv")
    (root / "linked").symlink_to(top)
    return root


@pytest.fixture(scope="module")
def served(root):
    words = ["serve", "--port", 0, "--root", root, "--max", "upload=1000", "--backend", "numpy"]
    with serving(root.parent, *words) as started:
        yield started


@pytest.fixture(scope="module")
def page(browser, served):
    with visiting(browser, served.url) as opened:
        opened.get_by_role("button", name="Browse files").wait_for()
        assert "error" not in ask(opened, "open", paths=["mine.csv"], kind="trajectory")
        all_drawn(opened)
        yield opened


def status(served, path, headers=None, body=None):
    with closing(http.client.HTTPConnection("127.0.0.1", served.port, timeout=60)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        return connection.getresponse().status


def test_it_prints_the_tunnel_and_listens_on_loopback_only(served):
    assert served.process.stdout.readline().startswith(
        f"ssh -N -L {served.port}:127.0.0.1:{served.port} "
    )
    listening = [
        each.laddr
        for each in psutil.Process(served.process.pid).net_connections()
        if each.status == "LISTEN"
    ]
    assert listening == [("127.0.0.1", served.port)]


@pytest.mark.parametrize(
    "query", ["", "secret=", "secret=wrong", "secret=wslink-secret", "secret=%ff"]
)
def test_without_the_key_there_is_no_state_frame_upload_or_download(served, page, root, query):
    ticket = ask(page, "download", tab=1, kind="json")["value"]
    assert status(served, f"/download?ticket={ticket}&secret={served.key}") == 200
    assert status(served, f"/download?ticket={ticket}&{query}") == 403
    assert status(served, f"/ws?{query}", UPGRADE) == 403
    assert status(served, f"/upload?batch=a&name=unasked&{query}", body=b"x") == 403
    assert not list(root.glob("gpuvis-uploads/*/unasked"))


def test_a_page_without_the_key_says_so(browser, served):
    with visiting(browser, served.url.replace(served.key, "wslink-secret")) as page:
        expect(page.locator("body")).to_contain_text("The key is missing or wrong", timeout=60_000)


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, 101),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Host": "other.example"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
    ],
)
def test_a_foreign_origin_or_host_is_refused_even_with_the_key(served, headers, expected):
    assert status(served, f"/ws?secret={served.key}", UPGRADE | headers) == expected


@pytest.mark.parametrize(
    "path", ["../private.csv", "link.csv", "linked/private.csv", "{top}/private.csv", "../absent"]
)
def test_nothing_outside_the_root_is_read(page, root, path):
    assert (
        "outside"
        in ask(page, "open", paths=[path.format(top=root.parent)], kind="trajectory")["error"]
    )


def test_nothing_outside_the_root_is_listed_or_written(page, root):
    names = {entry["name"] for entry in ask(page, "browse", folder="")["value"]["entries"]}
    assert "mine.csv" in names and not names & {"link.csv", "linked"}
    for folder in ("..", "linked", str(root.parent)):
        assert "outside" in ask(page, "browse", folder=folder)["error"]
        assert "outside" in ask(page, "save", tab=1, name=f"{folder}/state")["error"]
    assert sorted(path.name for path in root.parent.iterdir()) == ["private.csv", "root"]


def test_a_saved_state_or_a_setting_cannot_point_outside(page, root):
    assert "error" not in ask(page, "save", tab=1, name="state")
    state = json.loads((root / "state.gpuvis.json").read_text())
    (root / "other.gpuvis.json").write_text(json.dumps({**state, "sources": ["../private.csv"]}))
    assert "outside" in ask(page, "open", paths=["other.gpuvis.json"])["error"]
    (root / "genes.csv").write_text("gene,a,b\nu,1.5,2\nv,3,4\nw,5,1\n")
    assert "error" not in ask(page, "open", paths=["genes.csv"], kind="heatmap")
    assert (
        "outside" in ask(page, "set", tab=2, address=["samples"], value="../private.csv")["error"]
    )


def test_uploads_have_a_limit_and_stay_in_their_folder(served, root):
    upload = f"/upload?secret={served.key}&batch=b&name="
    assert status(served, upload + "small.csv", body=b"x" * 10) == 200
    assert status(served, upload + "small.csv", body=b"y") == 400
    assert status(served, upload + "large.csv", body=b"x" * 2000) == 413
    assert {
        status(served, upload + name, body=b"x")
        for name in ("../up.csv", "/up.csv", "a/../../up.csv")
    } == {400}
    assert [path.read_text() for path in root.glob("gpuvis-uploads/**/*.csv")] == ["x" * 10]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("__init__", {}),
        ("resize", {"tab": 1, "panel": "trajectory", "width": 10**9, "height": 5, "scale": 1}),
        ("input", {"tab": 1, "panel": "trajectory", "kind": "explode"}),
        ("set", {"tab": 1, "address": ["model_config"], "value": 1}),
        ("set", {"tab": 1, "address": ["colours"], "value": {"a": []}}),
        ("act", {"tab": 1, "name": "cancel"}),
        ("download", {"tab": 1, "kind": "png", "figure": {"size": "8192x8192", "density": 2}}),
        ("close", {"tab": 99}),
    ],
)
def test_a_bad_request_gets_a_message_and_no_traceback(page, name, values):
    message = ask(page, name, **values)["error"]
    assert "Traceback" not in message and "Internal" not in message


def test_trames_own_calls_are_gone_and_a_huge_message_only_ends_its_connection(browser, served):
    call = """([name, values]) => window.trame.client.getConnection().getSession()
        .call(name, values).then(() => "answered", (error) => JSON.stringify(error))"""
    with visiting(browser, served.url, cut=True) as page:
        page.get_by_label("Start page").wait_for()
        assert "Unregistered method" in page.evaluate(call, ["trame.trigger", ["anything", [], {}]])
        page.evaluate(call, ["trame.state.update", [[{"key": "computing", "value": "forged"}]]])
        assert "forged" not in json.dumps(
            page.evaluate("window.trame.client.getRemote().Trame.getState()")
        )
        page.evaluate("window.before = true")
        page.evaluate(
            f"void ({call})(['gpuvis.request', [1, 'browse', {{folder: 'x'.repeat(3e6)}}]])"
        )
        page.wait_for_function("!window.before && document.querySelector('.machine')")
    until(lambda: status(served, f"/alive?secret={served.key}") == 200)

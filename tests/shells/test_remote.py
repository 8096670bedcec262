"""From afar: behind nginx, over a slow link that drops, with TLS; the server's start and end."""

import re
import signal
import socket
import ssl
import subprocess
import urllib.request
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from gpuvis.shells.web import server
from gpuvis.shells.web.stream import Encoded, Stream
from tests.support.browser import TOP, all_drawn, ask, count, point, serving, visiting
from tests.support.needs import program
from tests.support.slow_link import SlowLink
from tests.support.waiting import answers, free_port, until
from tests.support.workspaces import run_error

expect.set_options(timeout=60_000)


@pytest.fixture
def toy(tmp_path):
    with serving(tmp_path, module="tests.support.web_driver") as served:
        yield served


def test_behind_nginx_under_a_prefix_as_the_manual_sets_it_up(browser, toy, tmp_path):
    location = re.search(
        r"```nginx\n(.*?)```", (TOP / "docs" / "remote.md").read_text(), re.DOTALL
    )[1]
    port = free_port()
    folders = "".join(
        f"{kind}_temp_path .; " for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off;"
        f" {folders}\nserver {{ listen 127.0.0.1:{port}; {location.replace('8642', str(toy.port))}"
        " } }"
    )
    with subprocess.Popen(
        [program("nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
    ) as nginx:
        try:
            until(lambda: answers(port))
            with visiting(browser, f"http://127.0.0.1:{port}/gpuvis/?secret={toy.key}") as page:
                page.mouse.click(*point(page, "curves"))
                until(lambda: count(page, "curves", "d55e00") > 100)
                page.reload()
                page.get_by_label("Download").click()
                with page.expect_download() as started:
                    page.get_by_role("button", name="PDF").click()
                assert started.value.path().read_bytes().startswith(b"%PDF")
        finally:
            nginx.terminate()


def test_a_slow_link_drops_frames_ends_crisp_and_comes_back_after_a_cut(browser, tmp_path):
    np.savetxt(
        tmp_path / "noise.csv",
        np.random.default_rng(0).normal(size=(300, 2)),
        "%.3f",
        ",",
        header="a,b",
    )
    with (
        serving(tmp_path, "noise.csv", module="tests.support.web_driver") as toy,
        closing(SlowLink(toy.port)) as link,
        visiting(browser, toy.url.replace(str(toy.port), str(link.port), 1), cut=True) as page,
    ):
        page.get_by_role("button", name="Flat").click()
        until(lambda: all_drawn(page) == ["curves"])
        link.longest_queue = 0
        page.evaluate("""async () => {
            const { ask } = await import(new URL('gpuvis/link.js', location.href));
            window.seen = [];
            window.trame.client.getConnection().getSession()
                .subscribe('gpuvis.frame', ([{ meta }]) => seen.push(meta.type));
            for (let step = 1; step <= 80; step++) {
                ask('set', { tab: 1, address: ['gain'], value: 1 + step / 80 });
                await new Promise((done) => setTimeout(done, 30));
            }
        }""")
        expect(page.get_by_label("Gain", exact=True)).to_have_value("2")
        page.wait_for_function("seen.at(-1) === 'image/png'")
        assert page.evaluate("seen.length") < 40
        assert link.longest_queue < 700_000  # the 80 frames are about 10 MB

        page.evaluate("window.before = true")
        link.cut()
        page.wait_for_function("!window.before && document.querySelector('.area.drawn')")
        expect(page.get_by_label("Gain", exact=True)).to_have_value("2")


def test_a_viewer_that_lags_gets_only_the_newest_frame_and_holds_no_other_back():
    sent = []
    stream = Stream(lambda message, client: sent.append((client, message["meta"])))
    stream.join("slow")
    stream.join("quick")
    for step in range(50):
        stream.offer("panel", Encoded({"step": step}, bytes(200_000)))
        stream.acknowledge("quick", 10**9)
    stream.acknowledge("slow", 10**9)
    assert [meta["step"] for client, meta in sent if client == "slow"] == [0, 49]
    assert [meta["step"] for client, meta in sent if client == "quick"] == list(range(50))


def test_two_browsers_share_one_view(browser, toy):
    with visiting(browser, toy.url) as first, visiting(browser, toy.url) as second:
        all_drawn(first), all_drawn(second)
        ask(first, "add", tab=1, address=["series"], text="ramp")
        until(lambda: count(second, "curves", "009e73") > 200)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_tls_and_a_clean_exit(tmp_path, number):
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"]
    request = [
        "req",
        "-x509",
        "-newkey",
        "ed25519",
        "-nodes",
        "-keyout",
        "key.pem",
        "-out",
        "cert.pem",
        *subject,
    ]
    subprocess.run([program("openssl"), *request], cwd=tmp_path, check=True, capture_output=True)
    with serving(
        tmp_path, "serve", "--port", 0, "--cert", "cert.pem", "--key-file", "key.pem"
    ) as served:
        secure = urllib.request.HTTPSHandler(
            context=ssl.create_default_context(cafile=tmp_path / "cert.pem")
        )
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), secure)
        assert (
            served.url.startswith("https://") and b"<title>gpuvis" in opener.open(served.url).read()
        )
        served.process.send_signal(number)
        assert served.process.wait(60) == 0


def test_a_busy_port_gives_another_unless_the_user_named_it(monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}: it is in use" in run_error(capsys, "serve", "--port", port)
        monkeypatch.setattr(server, "USUAL_PORT", port)
        shell = server.WebShell(server.Options())
        assert shell.port != port and answers(shell.port)
        shell.run(shell.stop)


def test_listening_beyond_loopback_without_tls_warns(caplog, monkeypatch):
    assert [server.is_loopback(host) for host in ("0.0.0.0", "::", "", "::1", "localhost")] == [
        False
    ] * 3 + [True] * 2
    # The test itself stays on loopback.
    monkeypatch.setattr(server, "is_loopback", lambda host: False)
    shell = server.WebShell(server.Options(port=0))
    shell.run(shell.stop)
    assert "without TLS" in caplog.text

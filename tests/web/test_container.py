"""What the container runs, without a container, and the page behind a proxy, as in an add-on."""

import asyncio
import json
import os
import re
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import aiohttp
import pytest
from aiohttp import web
from playwright.sync_api import expect

import scenekit
from listeners import eventually, free_port, web_server
from pages import TOKEN, _running, serving
from support import ROOT, hiss, placed, posix_only, samples_of, take, writable_copy

pytestmark = [pytest.mark.slow, posix_only]

START = sys.executable, ROOT / "container/start.py"
PREFIX = "/api/hassio_ingress/abc/"
PASSED = "Content-Type", "Content-Security-Policy", "X-Content-Type-Options"


def surroundings(folder, **more):
    given = {"HOME": folder, "SCENEKIT_DICTIONARY": folder / "home.scenekit"}
    given |= {"SCENEKIT_HOST": "127.0.0.1", "SCENEKIT_PORT": free_port(), **more}
    return {key: str(value) for key, value in given.items()}


@contextmanager
def ingress(port):
    """A proxy that serves the page under PREFIX. It notes what is asked for elsewhere."""

    async def forward(request):
        if not request.path.startswith(PREFIX):
            strays.append(request.path)
            raise web.HTTPNotFound
        url = f"http://127.0.0.1:{port}/{request.path_qs.removeprefix(PREFIX)}"
        headers = {"X-Forwarded-Host": request.host, "Origin": request.headers.get("Origin")}
        headers = {key: value for key, value in headers.items() if value}
        async with aiohttp.ClientSession(headers=headers) as session:
            if request.headers.get("Upgrade"):
                await (near := web.WebSocketResponse()).prepare(request)
                with suppress(ConnectionError):
                    async for message in await session.ws_connect(url, max_msg_size=0):
                        await near.send_str(message.data)
                return near
            far = await session.request(request.method, url, data=await request.read())
            kept = {key: far.headers[key] for key in PASSED if key in far.headers}
            return web.Response(status=far.status, body=await far.read(), headers=kept)

    strays, own, loop = [], free_port(), asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()

    async def start():
        return await loop.create_server(web.Server(forward), "127.0.0.1", own)

    server = asyncio.run_coroutine_threadsafe(start(), loop).result()
    yield f"http://127.0.0.1:{own}{PREFIX}"
    loop.call_soon_threadsafe(server.close)
    assert not set(strays) - {"/favicon.ico"}


def test_the_page_works_under_a_path_prefix(page, dictionary, tmp_path):
    known = writable_copy(dictionary, tmp_path)
    with serving(known, "--proxy", "127.0.0.1") as server, ingress(server.port) as url:
        page.goto(url)
        server.hear(placed(hiss(7), (2, samples_of(take("doorbell")))))
        expect(page.locator("#alert strong")).to_have_text("doorbell")
        page.locator("#taught summary", has_text="knock").click()
        page.get_by_role("button", name="Rename: knock").click()
        page.get_by_role("dialog").get_by_label("Name", exact=True).fill("rap")
        page.keyboard.press("Enter")
        eventually(lambda: "rap" in [sound.name for sound in scenekit.sounds(dictionary=known)])
        page.reload()
        expect(page.locator("#taught")).to_contain_text("rap")
        page.close()


def test_with_a_proxy_nobody_else_gets_more_than_its_health(dictionary):
    with serving(dictionary, "--proxy", "127.0.0.2") as server:
        server.hear(hiss(1))
        eventually(lambda: server.ask("GET", "/health").status == 200)
        assert server.ask("GET", "/").status == 403


def test_the_container_serves_with_its_file_and_is_healthy(tmp_path):
    (tmp_path / "scenekit.toml").write_text('input = "-"\nraw = "16000:1:f32le"\nformat = "jsonl"')
    env = surroundings(tmp_path, SCENEKIT_WEB_TOKEN=TOKEN)

    def health():
        return subprocess.run([*START, "health"], env=os.environ | env, capture_output=True)

    assert health().returncode == 1
    with _running([*START, "serve"], env) as server:
        assert server.said("listens for smoke-alarm")
        eventually(lambda: server.hear(hiss(1)) or health().returncode == 0)
        assert server.ask("GET", "/", headers={"Host": "nas.home"}).status == 401


def test_the_add_on_finds_its_broker(tmp_path, broker, scene, dictionary):
    def supervisor(request):
        assert request.headers["Authorization"] == "Bearer secret"
        request.send_response(200)
        request.end_headers()
        request.wfile.write(
            json.dumps({"data": {"host": "127.0.0.1", "port": broker.port}}).encode()
        )

    form = {"sources": [{"name": 'the "hall"', "url": str(scene)}], "control": True}
    (tmp_path / "options.json").write_text(json.dumps(form))
    with web_server(supervisor) as address:
        env = surroundings(tmp_path, SUPERVISOR=address, SUPERVISOR_TOKEN="secret")
        env |= {"SCENEKIT_INGRESS": "127.0.0.1", "SCENEKIT_DICTIONARY": str(dictionary)}
        with _running([*START, "serve", "--format", "jsonl"], env) as server:
            alert = json.loads(eventually(lambda: broker.on("scenekit/home/alert"))[0])
            assert (alert["sound"], alert["source"]) == ("doorbell", 'the "hall"')
            assert broker.on("homeassistant/switch/home/pause/config")
            assert server.ask("GET", "/").status == 200


def test_the_add_on_has_this_version_and_the_image_copies_what_exists():
    assert f'version: "{scenekit.__version__}"' in (ROOT / "config.yaml").read_text()
    copies = re.findall(r"^COPY (.+) \S+$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    kept = (ROOT / ".dockerignore").read_text().split()
    for name in " ".join(copies).split():
        assert (ROOT / name).exists()
        assert f"!{name.partition('/')[0]}" in kept

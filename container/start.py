"""What the container runs: a command of scenekit, with the settings that fit where it is."""

import json
import os
import pwd
import sys
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

DATA = Path(os.environ.get("HOME", "/data"))
PORT = os.environ.get("SCENEKIT_PORT", "8765")
SUPERVISOR = os.environ.get("SUPERVISOR", "supervisor")
INGRESS = os.environ.get("SCENEKIT_INGRESS", "172.30.32.2")  # the only address that it comes from
HOST = os.environ.get("SCENEKIT_HOST", "0.0.0.0")
USER = "scenekit"
PATIENCE_SECONDS = 10


def fetched(url: str, **headers: str) -> bytes:
    with build_opener(ProxyHandler({})).open(
        Request(url, headers=headers), timeout=PATIENCE_SECONDS
    ) as answer:
        return bytes(answer.read())


def addon_options(token: str) -> str:
    """As TOML, from the add-on's form and from the broker that the Supervisor knows of."""
    form = json.loads((DATA / "options.json").read_bytes())
    answer = fetched(f"http://{SUPERVISOR}/services/mqtt", Authorization=f"Bearer {token}")
    broker = json.loads(answer)["data"]
    mqtt = {key: broker[key] for key in ("host", "port", "username", "password") if broker.get(key)}
    mqtt |= {"tls": bool(broker.get("ssl")), "node": "home", "control": bool(form.get("control"))}
    sources = {source["name"]: source["url"] for source in form.get("sources", [])}
    lines = [f"proxy = {quoted(INGRESS)}", 'sink = ["mqtt"]']
    for title, table in (("source", sources), ("mqtt", mqtt)):
        lines += [
            f"[{title}]",
            *(f"{quoted(key)} = {quoted(value)}" for key, value in table.items()),
        ]
    return "\n".join(lines)


def quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def become_ordinary() -> None:
    user = pwd.getpwnam(USER)
    for path in (DATA, *DATA.rglob("*")):
        if path.name != "options.json":
            os.chown(path, user.pw_uid, user.pw_gid, follow_symlinks=False)
    os.initgroups(USER, user.pw_gid)
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)


def main(words: list[str]) -> None:
    if words == ["health"]:
        fetched(f"http://127.0.0.1:{PORT}/health")
        return
    if token := os.environ.pop("SUPERVISOR_TOKEN", None):
        os.environ["SCENEKIT_OPTIONS"] = addon_options(token)
    if os.getuid() == 0 and USER in {user.pw_name for user in pwd.getpwall()}:
        become_ordinary()
    if words[:1] in (["serve"], ["doctor"]) and (config := DATA / "scenekit.toml").exists():
        words += ["--config", str(config)]
    if words[:1] == ["serve"]:  # the container cannot know the names of its computer
        words += ["--host", HOST, "--port", PORT, "--known-as", "*", "--wait", "inf"]
    os.execv(sys.executable, [sys.executable, "-m", "scenekit", *words])


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except OSError as error:
        advice = "" if "health" in sys.argv else " In Home Assistant, start the Mosquitto add-on."
        sys.exit(f"Error: {error}.{advice}")

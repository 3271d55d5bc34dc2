import numpy as np
import pytest

import scenekit
from listeners import web_server
from scenekit import testing
from scenekit_frontends.stft import STFT
from scenekit_stores.file import FileStore
from support import python

CHECKS = {
    "front end": testing.check_frontend,
    "store": testing.check_store,
    "solver": testing.check_solver,
    "sink": testing.check_sink,
}
BUNDLED = [p for p in scenekit.plugins() if p.package == "scenekit" and p.kind in CHECKS]


@pytest.mark.parametrize("plugin", BUNDLED, ids=lambda plugin: plugin.name)
def test_every_bundled_plugin_conforms(plugin, tmp_path, request):
    def accept(post):
        post.send_response(204)
        post.end_headers()

    with web_server(accept) as address:
        options = {
            "log": {"path": tmp_path / "log"},
            "clips": {"folder": tmp_path},
            "command": {"program": python("pass")},
            "webhook": {"url": f"http://{address}/"},
        }.get(plugin.name, {})
        if plugin.name == "mqtt":
            options = {"host": "127.0.0.1", "port": request.getfixturevalue("broker").port}
        CHECKS[plugin.kind](plugin.provides, **options)


class Energy(scenekit.Solver):
    name = "energy"

    def solve(self, atoms, observations):
        return ((atoms.T @ observations) ** 2).mean(axis=1)


class Mute(scenekit.Sink):
    name = "mute"

    def event(self, event):
        pass


def nan_in_silence(self, atoms, observations):
    return np.where(observations.any(), Energy().solve(atoms, observations), np.nan)


def centred_per_call(self, atoms):
    return lambda windows, advances: (windows - windows.mean(axis=0))[..., 0] @ atoms


def scaled_per_call(self, frames, design):
    power = STFT().transform(frames, design)
    return power / (1 + power.max())


def merging(self, path, entries):
    FileStore().write(path, {**(self.read(path) if path.exists() else {}), **entries})


@pytest.mark.parametrize(
    ("kind", "sound", "fault", "message"),
    [
        ("solver", Energy, {"name": None}, "must have a `name`"),
        ("solver", Energy, {"solve": lambda _, b, y: b.T @ y}, r"shape \(48,\), not \(48, 10\)"),
        ("solver", Energy, {"solve": lambda _, b, y: -Energy().solve(b, y)}, "score highest"),
        ("solver", Energy, {"solve": nan_in_silence}, "given silence"),
        ("solver", Energy, {"stream": centred_per_call}, "calls' sizes"),
        ("front end", STFT, {"design": lambda *_: {}}, "frequencies"),
        ("front end", STFT, {"transform": lambda _, f, d: -STFT().transform(f, d)}, "negative"),
        ("front end", STFT, {"transform": scaled_per_call}, "other frames"),
        ("store", FileStore, {"recognises": lambda _, path: path.exists()}, "did not write"),
        ("store", FileStore, {"write": merging}, "just the last entries"),
        ("sink", Mute, {"event": lambda _, event: print(event)}, "standard output"),
        ("sink", Mute, {"close": lambda self: self.run.output.close()}, "open"),
    ],
)
def test_a_broken_promise_is_named(kind, sound, fault, message):
    CHECKS[kind](sound)
    with pytest.raises(AssertionError, match=message):
        CHECKS[kind](type("Faulty", (sound,), fault))

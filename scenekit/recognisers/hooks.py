"""The bundled recognisers, in the order in which they are offered each sound."""

from scenekit.plugin.hookspecs import hookimpl
from scenekit.plugin.recognising import Recogniser
from scenekit.recognisers.alarms.recogniser import Alarms
from scenekit.recognisers.calls.recogniser import Calls
from scenekit.recognisers.home.recogniser import HomeModel
from scenekit.recognisers.normal.recogniser import NormalSound
from scenekit.recognisers.tagged.classes import Classes
from scenekit.recognisers.tagged.recogniser import Tagged


@hookimpl
def scenekit_recognisers() -> list[type[Recogniser]]:
    return [Tagged, Calls, HomeModel, NormalSound, Alarms, Classes]

from scenekit_timbre import Timbre

from scenekit.testing import check_tagger


def test_timbre_conforms():
    check_tagger(Timbre)

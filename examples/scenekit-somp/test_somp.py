from scenekit_somp import SOMP

from scenekit.testing import check_solver


def test_somp_conforms():
    check_solver(SOMP)

"""EPANET 2.3 itself, as the oracle for files that only it reads.

It runs in a process of its own, since its library and that of 2.2 have the same name.
"""

import importlib.util
import json
import subprocess
import sys
import tempfile
import warnings


def heads(path):
    """Junctions' heads in metres, by whole hour and ID."""
    import pytest

    if not importlib.util.find_spec("epanet"):
        pytest.skip("owa-epanet is not installed; `make test` installs it")
    return {tuple(key): head for key, head in json.loads(subprocess.check_output([sys.executable, __file__, path]))}


def _simulate(path):
    from epanet import toolkit as en

    project, found = en.createproject(), {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        en.open(project, str(path), f"{folder}/report", "")
        en.setoption(project, en.ACCURACY, 1e-6)
        metres = 1.0 if en.getflowunits(project) >= en.LPS else 0.3048
        junctions = range(1, en.getcount(project, en.NODECOUNT) - en.getcount(project, en.TANKCOUNT) + 1)
        en.openH(project)
        en.initH(project, 0)
        while True:
            hour, rest = divmod(en.runH(project), 3600)
            if not rest:
                found |= {
                    (hour, en.getnodeid(project, at)): metres * en.getnodevalue(project, at, en.HEAD)
                    for at in junctions
                }
            if not en.nextH(project):
                break
        en.closeH(project)
        en.close(project)
    en.deleteproject(project)
    return found


if __name__ == "__main__":
    print(json.dumps(list(_simulate(sys.argv[1]).items())))

import subprocess
import sys

from mainsmith.engine.runtime.compiler import reachable_sources
from mainsmith.tests.support import ROOT

IMPORTED = """
import sys, mainsmith.engine.studies.sizing.stepping
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("mainsmith.engine.")), sep="\\n")
"""


def test_the_cache_is_named_after_every_module_that_compiled_code_loads():
    loaded = subprocess.run([sys.executable, "-c", IMPORTED], capture_output=True, text=True, check=True).stdout
    needed = {
        line.rpartition("mainsmith")[2].replace("\\", "/") for line in loaded.splitlines() if "__init__" not in line
    }
    hashed = reachable_sources(ROOT / "engine" / "studies" / "sizing" / "stepping.py")
    assert "/engine/network/snapshot.py" in needed
    assert needed - {"/engine/core/version.py"} <= {"/" + path.relative_to(ROOT).as_posix() for path in hashed}

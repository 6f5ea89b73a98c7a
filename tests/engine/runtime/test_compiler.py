import os
import shutil
import subprocess
import sys

import pytest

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


def test_compiled_code_is_reused_in_another_folder_until_something_that_it_imports_changes(tmp_path):
    pytest.importorskip("numba")

    def answer_and_hits(place, constant):
        (package := tmp_path / place / "sample").mkdir(parents=True)
        shutil.copy(ROOT / "engine" / "runtime" / "compiler.py", package)
        (package / "constants.py").write_text(f"STEP = {constant}")
        imports = "from .compiler import compiled\nfrom .constants import STEP\n"
        (package / "kernel.py").write_text(imports + "@compiled\ndef up(n):\n    return n + STEP\n")
        script = "from sample.kernel import up; print(up(1), sum(up.stats.cache_hits.values()))"
        environment = os.environ | {"MAINSMITH_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", script], cwd=package.parent, env=environment).split()

    assert [answer_and_hits(*case) for case in (("a", 1), ("b", 1), ("c", 2))] == [
        [b"2", b"0"],
        [b"2", b"1"],
        [b"3", b"0"],
    ]

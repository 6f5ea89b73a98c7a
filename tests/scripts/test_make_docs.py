import pytest

from mainsmith.scripts.make_docs import GENERATED


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_generated_files_have_not_drifted(run, path):
    assert path.read_text(encoding="utf-8") == GENERATED[path](), "run make docs"

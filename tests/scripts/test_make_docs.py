import pytest

from mainsmith.scripts.make_docs import GENERATED, pictures_in_the_manual


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_generated_files_have_not_drifted(run, path):
    assert path.read_text(encoding="utf-8") == GENERATED[path](), "run make docs"


def test_every_picture_in_the_manual_exists():
    pictures = pictures_in_the_manual()
    assert pictures
    assert [picture for picture in pictures if not picture.is_file()] == []

import doctest
import shutil

import qpgis


def test_the_examples_of_the_api_page(samples, tmp_path, monkeypatch):
    shutil.copytree(samples / "paper", tmp_path / "sample_data/paper")
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(samples.parent / "docs/api.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


def test_every_public_name_exists_and_is_documented(samples):
    page = (samples.parent / "docs/api.md").read_text(encoding="utf-8")
    for name in set(qpgis.__all__) - {"__version__"}:
        assert getattr(qpgis, name).__doc__ and f"`{name}" in page

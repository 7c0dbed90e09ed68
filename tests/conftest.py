"""Fixtures for tests that need more than the checkout. In CI, a test that would skip fails."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public test data that QPGIS_TEST_DATA names, or its subfolder data."""
    folder = os.environ.get("QPGIS_TEST_DATA")
    if not folder:
        pytest.skip("QPGIS_TEST_DATA is not set")
    return (Path(folder, "data") if Path(folder, "data").is_dir() else Path(folder)).resolve()


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parents[1] / "sample_data"


def _fail_if_skipped(report):
    if report.skipped and os.environ.get("QPGIS_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"QPGIS_NO_SKIP is set, and this was skipped: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))

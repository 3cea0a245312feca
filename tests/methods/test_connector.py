"""The connector of Beaucaire et al. (2012)."""

import pytest

from tests.references import CASES, agrees, rows_of

CONNECTOR = CASES / "connector.yaml"
ROWS = rows_of("connector.yaml")


@pytest.mark.parametrize("row", ROWS, ids=str)
def test_integration(run_case, row):
    report = run_case(row.path, row.overrides)
    assert (report.method, report.bounds, report.converged) == ("system-form", "integration", True)
    assert report.ppm == pytest.approx(row.ppm, rel=1e-3)
    assert agrees(report, row.ppm, row.half_width)


@pytest.mark.parametrize("row", [row for row in ROWS if row.ppm > 100], ids=str)
def test_monte_carlo(run_case, row):
    report = run_case(row.path, row.overrides | {"method": "monte-carlo"})
    assert report.converged
    assert agrees(report, row.ppm, row.half_width)


def test_worst_signs(run_case):
    signs = run_case(CONNECTOR, {"process": "worst_shift"}).details["shift_signs"]
    assert [signs[name] for name in ("E1", "E3", "E5", "H2", "S1")] == [1] * 5
    assert [signs[name] for name in ("E2", "E4", "H3")] == [-1] * 3


def test_situations_and_lee_woo(run_case):
    details = run_case(CONNECTOR).details
    betas = [situation["beta"] for situation in details["situations"][:3]]
    assert betas == pytest.approx([4.456, 5.347, 6.249], abs=1e-3)
    assert details["lee_woo"] == pytest.approx({"ppm_lower": 4.175, "ppm_upper": 18822}, rel=1e-3)

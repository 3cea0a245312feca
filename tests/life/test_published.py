"""The seat lock of Sohoin et al. (2021), and two life tests of Nelson's."""

from pathlib import Path

import pytest
from pytest import approx

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is other people's data, which this repository holds no copy of")
    return (DATA / name).as_posix()


def test_seat_lock(cli, seat_lock):
    # Least squares on the logarithms, and the noncentral t.
    finished = cli("run", seat_lock, "-o", "-")
    [report] = finished.reports
    life = report["details"]["life"]
    assert (finished.code, report["bounds"], report["warnings"]) == (0, "data", [])
    assert report["ppm"] == approx(1267.2, abs=0.05)
    assert report["ppm_lower"] == approx(4.98, abs=0.005)
    assert report["ppm_upper"] == approx(133784, abs=0.5)
    assert report["modes"] == [
        {"name": "life"} | {key: report[key] for key in ("ppm", "ppm_lower", "ppm_upper")}
    ]
    assert life["acceleration"] == approx(5.35453, abs=5e-6)
    assert life["log_mean"] == approx(10.59378, abs=5e-6)
    assert life["log_std"] == approx(0.094339, abs=5e-7)
    assert life["median"] == approx(39886, abs=0.5)
    assert life["constant_shape"]["statistic"] == approx(2.169, abs=5e-4)
    assert life["constant_shape"]["p_value"] == approx(0.338, abs=5e-4)


def test_seat_lock_upgrade(run_case, seat_lock):
    report = run_case(seat_lock.with_name("seat_lock_upgrade.yaml"))
    life = report.details["life"]
    assert (report.bounds, report.converged, report.warnings) == ("data", True, [])
    assert report.ppm == approx(2683.1, abs=0.05)
    assert report.ppm_lower == approx(0.287, abs=5e-4)
    assert report.ppm_upper == approx(686924, abs=0.5)
    assert life["transformation"]["exponent"] == approx(0.57524, abs=5e-6)
    assert life["median"] == approx(26512, abs=0.5)
    assert life["log_std"] == approx(0.10124, abs=5e-6)
    fits = life["transformation"]["r_squared"]
    assert fits["linear"] < fits["quadratic"] < fits["power"] == approx(1)


def test_the_papers_five_later_prototypes_have_a_median_within_the_bounds(run_case, seat_lock):
    life = run_case(seat_lock.with_name("seat_lock_upgrade.yaml")).details["life"]
    assert life["median_bounds"][0] < 27400 < life["median_bounds"][1]


def test_the_summary_and_the_check_show_the_life(cli, seat_lock):
    upgrade = seat_lock.with_name("seat_lock_upgrade.yaml")
    shown = cli("run", seat_lock, upgrade).out
    for text in ("39,886", "26,512", "exponent 5.355", "computed life ^ 0.57524", "2.169"):
        assert text in shown
    checked = cli("check", seat_lock, upgrade)
    assert (checked.code, checked.out.count("14 specimens")) == (0, 2)


def test_motor_insulation(run_case):
    life = run_case(f"""
        life:
          mission: 10000
          tests: {{file: "{shared("imotor.csv")}", life: time, stress: temp, failed: status,
                  use: 130, acceleration: arrhenius}}
        """).details["life"]
    assert (life["specimens"], life["failures"]) == (40, 17)
    assert life["acceleration"] == approx(0.85526, abs=5e-6)
    assert life["log_std"] == approx(0.596787, abs=1e-6)
    assert life["log_likelihood"] == approx(-148.5373, abs=5e-5)
    assert life["median"] == approx(47135, abs=0.5)


def test_insulating_fluid(run_case):
    life = run_case(f"""
        life:
          mission: 100
          tests: {{file: "{shared("case0802.csv")}", life: Time, stress: Voltage, use: 20,
                  distribution: weibull}}
        """).details["life"]
    assert life["acceleration"] == approx(17.72960, abs=5e-6)
    assert life["shape"] == approx(0.77655, abs=5e-6)
    assert life["log_likelihood"] == approx(-300.8176, abs=5e-5)

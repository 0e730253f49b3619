import numpy as np
import pytest

from measurement.errors import MeasurementError
from measurement.holter import UsualLevel, detect_beats, from_array, measure_beats, open_record


def typical(beats, name, lead=0):
    return np.nanmedian(beats.features[name][lead])


@pytest.mark.parametrize(
    ("rate", "bpm", "scale"), [(100, 72, 1), (250, 30, -0.3), (360, 170, 3), (1000, 72, 1)]
)
def test_every_beat_is_found(synthetic, rate, bpm, scale):
    signals, times = synthetic(40, rate, bpm)
    np.testing.assert_allclose(
        detect_beats(from_array(scale * signals + 3000, rate)) / rate, times, atol=0.03
    )


def test_a_good_lead_takes_over_from_a_bad_one(synthetic):
    signals, times = synthetic(90)
    signals[0, 2500:7500] = np.random.default_rng(1).normal(0, 600, 5000)
    signals[1, 12000:17000] = np.nan
    np.testing.assert_allclose(detect_beats(from_array(signals, 250)) / 250, times, atol=0.05)


def test_a_pause_stays_empty(synthetic):
    signals, times = synthetic(60)
    signals[:, 5000:6250] = np.random.default_rng(1).normal(0, 10, (2, 1250))
    assert len(detect_beats(from_array(signals, 250))) == np.sum((times < 20) | (times > 25))


@pytest.mark.parametrize(("rate", "mains"), [(128, 50), (250, 60), (500, 50)])
def test_levels_survive_wander_and_hum(synthetic, rate, mains):
    signals, _ = synthetic(60, rate, st=lambda s: -150)
    time = np.arange(signals.shape[1]) / rate
    signals += 400 * np.sin(2 * np.pi * 0.15 * time) + 100 * np.sin(2 * np.pi * mains * time)
    beats = measure_beats(from_array(signals, rate))
    assert beats.measured.mean() > 0.9
    assert np.nanmax(np.abs(beats.features["ST_deviation"][0, 2:-2] + 150)) < 25
    assert typical(beats, "ST_deviation", 1) == pytest.approx(0, abs=10)
    assert typical(beats, "T_amplitude") == pytest.approx(300, abs=20)
    assert typical(beats, "ST_area") == pytest.approx(-150 * 0.08, abs=1.5)
    assert np.nanmedian(beats.heart_rate) == 72


@pytest.mark.parametrize(("bpm", "milliseconds"), [(110, 80), (125, 60)])
def test_the_st_point_moves_forward_at_fast_rates(synthetic, bpm, milliseconds):
    beats = measure_beats(from_array(synthetic(40, 500, bpm, slope=1.0, t=lambda s: 0)[0], 500))
    assert typical(beats, "ST_slope") == pytest.approx(1.0, abs=0.2)
    rise = typical(beats, "ST_deviation") - typical(beats, "J_level")
    assert rise / typical(beats, "ST_slope") == pytest.approx(milliseconds, abs=4)


def test_ectopic_beats_are_set_aside_even_in_bigeminy(synthetic):
    wide = range(3, 68, 2)
    beats = measure_beats(from_array(synthetic(60, wide=wide)[0], 250))
    assert np.flatnonzero(beats.ectopic).tolist() == list(wide)
    assert not beats.measured[:, wide].any()
    assert typical(beats, "T_amplitude") == pytest.approx(300, abs=25)


def test_a_lead_that_came_off_is_undefined_not_flat(synthetic):
    signals, _ = synthetic(180)
    signals[1, 22500:] = np.random.default_rng(1).normal(0, 30, 22500)
    beats = measure_beats(from_array(signals, 250))
    assert beats.measured[0].mean() > 0.95
    assert beats.measured[1, beats.times > 91].mean() < 0.02


def test_the_reference_is_the_first_readable_half_minute(synthetic):
    signals, _ = synthetic(150, st=lambda s: 100 if s < 110 else 0)
    signals[0, :17_500] = np.nan
    beats = measure_beats(from_array(signals, 250))
    np.testing.assert_allclose(beats.reference_times, [70.5, 0], atol=0.1)
    assert typical(beats, "ST_reference") == pytest.approx(100, abs=10)
    assert beats.features["ST_trend"][0, -10] == pytest.approx(-100, abs=10)


def test_the_usual_level_follows_drift_but_not_an_episode(synthetic):
    record = from_array(synthetic(300, st=lambda s: s / 3 + 200 * (s > 240))[0], 250)
    beats = measure_beats(record, usual_st=UsualLevel(drift_speed=30, drift_reach=50))
    trend = beats.features["ST_trend"][0]
    assert np.nanmax(np.abs(trend[beats.times < 230])) < 15
    assert np.nanmin(trend[beats.times > 250]) > 190


@pytest.mark.parametrize(("later", "usual"), [(60, 60), (-200, 0)])
def test_the_usual_level_mends_a_passing_start_but_not_a_long_episode(synthetic, later, usual):
    record = from_array(synthetic(120, st=lambda s: later * (s > 35))[0], 250)
    beats = measure_beats(record, usual_st=UsualLevel(span=1800, reach=100))
    assert typical(beats, "ST_usual") == pytest.approx(usual, abs=10)


def test_a_flat_line_is_an_error():
    with pytest.raises(MeasurementError, match="no heartbeat"):
        measure_beats(from_array(np.zeros((2, 9000)), 250))


def test_chunks_change_nothing_on_a_hard_record(data):
    record = open_record(data / "mit-bih" / "203")
    whole, chunked = measure_beats(record, 1e9), measure_beats(record, 37.3)
    np.testing.assert_array_equal(whole.samples, chunked.samples)
    np.testing.assert_equal(whole.features, chunked.features)

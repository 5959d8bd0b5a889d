"""sfowprep's steps, on traces whose right result is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

import oneway
from oneway.processing import condition
from oneway.rsf import Axis
from reference import correlation

TIME = Axis(1000, 0.004, 0, "Time", "s")
RANDOM = np.random.default_rng(0)
SPIKES = np.tile(RANDOM.normal(size=TIME.n) * (RANDOM.random(TIME.n) < 0.1), (30, 1))


def conditioned(traces, **keys):
    return condition(oneway.Dataset(traces, [Axis(len(traces)), TIME]), verb=False, **keys).values


def test_the_gains_undo_a_decay():
    times = TIME.coordinates
    assert np.allclose(
        conditioned(SPIKES / (times / TIME.last + 1e-9) ** 2, tpow=2)[:, 1:], SPIKES[:, 1:], atol=1e-4
    )
    tone = np.sin(2 * np.pi * 25 * times)[None]
    assert abs(conditioned(tone * np.exp(-times), agc=0.2) - np.sqrt(2) * tone)[:, 50:-50].max() < 0.06


def test_spiking_deconvolution_removes_a_minimum_phase_wavelet():
    ringing = lfilter([1], [1, -1.2, 0.7], SPIKES)
    assert (
        correlation(ringing, SPIKES)
        < 0.6
        < 0.97
        < correlation(conditioned(ringing, decon=0.04, white=1e-4), SPIKES)
    )


def test_predictive_deconvolution_removes_a_reverberation():
    ringing = lfilter([1], [1, *[0] * 39, 0.6], SPIKES)
    assert correlation(ringing, SPIKES) < 0.85
    assert correlation(conditioned(ringing, decon=0.04, gap=0.14), SPIKES) > 0.98


def test_the_band_pass_keeps_its_band_in_phase():
    low, kept, high = (np.sin(2 * np.pi * hertz * TIME.coordinates)[None] for hertz in (4, 30, 80))
    assert abs(conditioned(low + kept + high, band=(8, 14, 45, 60)) - kept)[:, 100:-100].max() < 0.01


def test_wild_traces_are_killed_and_the_rest_balanced():
    traces = SPIKES * np.linspace(1, 2, 30)[:, None]
    traces[7], traces[20, 5] = 50 * traces[7], np.nan
    strengths = conditioned(traces, kill=10, balance=True).std(axis=1)
    assert np.flatnonzero(strengths == 0).tolist() == [7, 20]
    assert np.allclose(strengths[strengths > 0], 1, atol=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [("agc=500", "must be in s"), ("band=10,40", "four"), ("band=200,300,400,500", "in Hz")],
)
def test_bad_input_gets_one_line(job, keys, words):
    job.refuses(f"< data.rsf sfowprep {keys}", words)


def test_the_program_keeps_the_axes(job):
    job("< data.rsf sfowprep tpow=1 > gained.rsf")
    assert job.axes("gained.rsf") == job.axes("data.rsf")
    assert np.allclose(job.read("gained.rsf")[:, 1:], (job.read("data.rsf") * np.arange(64) / 63)[:, 1:])


def test_a_mute_stays():
    muted = SPIKES * (TIME.coordinates > 1)
    assert not conditioned(muted, band=(8, 14, 45, 60))[:, :250].any()

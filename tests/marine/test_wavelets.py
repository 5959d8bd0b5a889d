"""The wavelet of marine shots, against the one that made them."""

from dataclasses import replace

import numpy as np
import pytest

import oneway
from marine_lines import Line
from oneway.marine import find_wavelet
from reference import misfit, ricker

LINE = Line.towed()


def error(found, wanted):
    """Of their echoes with both ghosts, so that a delay and a scale count too."""
    omega = 2 * np.pi * np.linspace(1, 35, 100)
    ghosts = np.sin(omega * 6 / 1500) * np.sin(omega * 9 / 1500)
    first, second = (wavelet.spectrum(omega) * ghosts for wavelet in (found, wanted))
    return np.linalg.norm(first - second) / np.linalg.norm(second)


def wavelet_of(line, traces, **keys):
    data, stations = line.as_files(traces)
    return find_wavelet(data, source="point" if line.is_point else "line", **stations, **keys)


@pytest.mark.parametrize("changes", [{}, {"is_point": True}, {"speed": 1530}, {"planes": ()}])
def test_the_direct_wave_tells_the_wavelet(changes, caplog):
    line = replace(LINE, **changes)
    found = wavelet_of(line, line.raw(), verb=True)
    assert error(found, line.wavelet) < 0.06 and found.t0 == 0
    assert "from the direct wave" in caplog.text
    assert float(caplog.text.split("water of ")[1].split()[0]) == pytest.approx(line.speed, abs=2)


@pytest.mark.parametrize("is_point", [False, True])
@pytest.mark.parametrize("direct", ["muted", "clipped"])
def test_the_multiples_tell_it_where_the_direct_wave_cannot(direct, is_point, caplog):
    line = replace(LINE, is_point=is_point)
    level = 0 if direct == "muted" else 0.02 * abs(line.direct()).max()
    traces = line.primaries() + line.multiples() + 8 * line.direct().clip(-level, level)
    assert error(wavelet_of(line, traces, verb=True), line.wavelet) < (0.25 if direct == "muted" else 0.35)
    assert "from the multiples" in caplog.text


def test_a_zero_phase_wavelet_keeps_its_negative_times(monkeypatch):
    wavelet = oneway.Wavelet(ricker(0.008 * np.arange(-20, 80), 14), 0.008)
    monkeypatch.setattr(Line, "wavelet", wavelet)
    found = wavelet_of(LINE, np.pad(LINE.raw()[..., 20:], ((0, 0), (0, 0), (0, 20))))
    assert found.peak == 0 and error(found, oneway.Ricker(14)) < 0.08


def test_a_long_bubble_is_kept(monkeypatch):
    times = 0.008 * np.arange(150)
    samples = sum(0.6**bubble * ricker(times - 0.08 - 0.15 * bubble, 14) for bubble in range(7))
    monkeypatch.setattr(Line, "wavelet", oneway.Wavelet(samples, 0.008))
    assert error(wavelet_of(LINE, LINE.raw()), LINE.wavelet) < 0.08


@pytest.mark.parametrize("kind", ["point", "line"])
def test_the_wrong_kind_of_source_is_refused(kind):
    line = replace(LINE, is_point=kind == "point")
    with pytest.raises(oneway.OnewayError, match=f"give source={kind}"):
        wavelet_of(replace(line, is_point=not line.is_point), line.raw())


def test_a_checkpoint_is_refused(tmp_path):
    with pytest.raises(oneway.OnewayError, match="leave out checkpoint="):
        wavelet_of(LINE, LINE.raw(), checkpoint=tmp_path / "state")


def test_shots_with_neither_are_refused():
    with pytest.raises(oneway.OnewayError, match="no direct wave, and no surface multiples"):
        wavelet_of(LINE, LINE.primaries())


def test_the_field_shots_give_a_wavelet_and_are_too_few_for_their_multiples(sh, shared):
    path = shared / "data/segy-samples/viking_small.segy"
    sh(f"sfowconvert from={path} tfile=traces.rsf coordinates=length > shots.rsf")
    job = "tfile=traces.rsf coordinates=length source=point < shots.rsf"
    said = sh(f"sfowwavelet {job} > wavelet.rsf").stderr
    assert "as it does from arrays" in said and "the wavelet peaks at" in said
    sh.refuses(f"sfowsrme {job} verb=n", "4 shots of 120 channels are too few")


@pytest.mark.parametrize(
    ("title", "factor", "separator"),
    [
        ("", 1, " "),
        ("# sampled at 2 ms\n", 1, " "),
        ("time_ms amp\n", 1000, " "),
        ("# gun 3\ntime (ms),pressure\n", 1000, ","),
        ("t[s]\tA\n", 1, "\t"),
    ],
)
def test_wav_takes_two_columns_of_text(sh, title, factor, separator):
    times = 0.002 * np.arange(-40, 41)
    rows = (
        f"{time * factor:.4g}{separator}{value:.6g}\n"
        for time, value in zip(times, ricker(times, 20), strict=True)
    )
    (sh.folder / "wavelet.txt").write_text(title + "".join(rows))
    sh("sfowmodel what=constant n1=30 n2=40 > vel.rsf; sfowmodel what=plate n1=30 n2=40 > plate.rsf")
    job = "< plate.rsf sfcpffd vel=vel.rsf adj=n mode=shot nt=100 dt=0.004 ns=1 os=200 nh=10 dh=10 fmax=50"
    assert not sh(f"{job} wav=wavelet.txt > text.rsf; {job} freq=20 > ricker.rsf").stderr
    assert misfit(sh.read("text.rsf"), sh.read("ricker.rsf")) < 0.02


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1\n2\n3\n", "two columns"),
        ("0 1\n0.004 2\n0.02 1\n", "rise evenly"),
        ("t (min) a\n0 1\n1 2\n", '"min"'),
    ],
)
def test_other_text_is_refused_as_a_wavelet(sh, text, words):
    (sh.folder / "wavelet.txt").write_text(text)
    sh("sfowmodel what=constant n1=30 n2=40 > vel.rsf")
    sh.refuses("< vel.rsf sfcpffd vel=vel.rsf adj=n mode=shot nt=9 dt=0.004 wav=wavelet.txt", words)


def test_an_early_echo_is_not_taken_for_a_misfit_of_the_direct_wave(caplog):
    line = Line.towed(offsets=-120 - 20.0 * np.arange(30), planes=((150, 0.01, 0.5),), speed=1480.0)
    found = wavelet_of(line, line.raw(), verb=True)
    assert "from the direct wave" in caplog.text and error(found, line.wavelet) < 0.08

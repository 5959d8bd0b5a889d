"""A cluster's workers read their own shots, if they see the files."""

import pickle
import shutil

import numpy as np
import pytest

import oneway
from field_files import segy
from oneway.core import system
from oneway.core.shared_files import SharedFiles
from oneway.scheduling import spool
from reference import misfit

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")


@pytest.fixture(scope="module")
def address():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def sent(monkeypatch):
    """The bytes of everything that the client packs for the workers, after the model."""
    sizes, packed = [], spool.packed
    monkeypatch.setattr(spool, "packed", lambda one: sizes.append(spool.size_of(box := packed(one))) or box)
    return lambda: sum(sizes[1:])


def survey(sh, kind, spoil=False):
    traces = np.random.default_rng(0).normal(size=(16, 20, 1000)).astype(np.float32)
    traces[7, 3, 11] = np.nan if spoil else 0
    if kind == "rsf":
        sh.write("shots.rsf", traces, (0.001, 0), (20, -200), (10, 250))
        return oneway.read(sh.folder / "shots.rsf")
    sources, order = np.repeat(250 + 10 * np.arange(16), 20), np.random.default_rng(1).permutation(320)
    receivers = sources + np.tile(20 * np.arange(20) - 200, 16)
    segy(
        sh.folder / "shots.sgy",
        traces.reshape(320, -1)[order],
        dt=1000,
        sx=sources[order],
        gx=receivers[order],
    )
    return oneway.read(sh.folder / "shots.sgy")


def image(shots, **keys):
    model = oneway.Model(np.full((70, 12), 2000), dz=10, dx=10)
    acquisition = oneway.Acquisition.from_headers(shots, model, wavelet=oneway.Ricker(10))
    return np.asarray(oneway.Migration(model, acquisition, **keys).migrate(shots))


@pytest.mark.parametrize("kind", ["rsf", "segy"])
@pytest.mark.parametrize("visible", [True, False])
def test_shots_pass_through_the_client_only_if_they_must(sh, address, sent, monkeypatch, kind, visible):
    shots = survey(sh, kind)
    if not visible:
        monkeypatch.setattr(SharedFiles, "are_here", lambda self: False)
    assert misfit(image(shots, cluster=address), image(shots)) < 1e-6
    assert sent() < 0.1 * 4 * shots.size if visible else sent() > 4 * shots.size


def test_a_worker_names_a_bad_sample(sh, address):
    with pytest.raises(oneway.OnewayError, match="NaN at sample 11 of trace 143"):
        image(survey(sh, "rsf", spoil=True), cluster=address)


def test_another_file_of_the_same_name_is_not_taken(sh):
    files = pickle.loads(pickle.dumps(survey(sh, "rsf").samples.shared()))
    assert files.are_here() and files.read(range(20, 23)).shape == (3, 1000)
    shutil.copy(files.paths[0], sh.folder / "copy")
    system.replace(str(sh.folder / "copy"), files.paths[0])
    assert not files.are_here()

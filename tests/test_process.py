import joblib
import numpy as np
import threadpoolctl
from samples import model, trial

from smallrm_sm._util import process
from smallrm_sm.simulation import Design, simulate


def test_the_thread_limit_is_lifted_after_overlapping_batches():
    with threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info()
        with joblib.parallel_config(backend="threading"):
            simulate(Design.parallel(4, 3), np.eye(3), n_sim=3000, n_jobs=2)
        assert threadpoolctl.threadpool_info() == before


def test_a_log_gets_no_progress_bar_unless_asked(capsys):
    assert process.progress_bar(10, None).disable
    simulate(Design.parallel(4, 3), np.eye(3), n_sim=10, progress=True)
    assert "replicate" in capsys.readouterr().err


def test_a_long_fit_counts_its_steps_where_someone_watches(capsys, monkeypatch):
    own = model(trial())
    monkeypatch.setattr(process, "_DELAY", 0)
    own.fit("ar1")
    assert not capsys.readouterr().err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    own.fit("ar1")
    assert 'Fitting cov="ar1"' in capsys.readouterr().err

import pandas as pd
import pytest
from helpers import simulation

import sigloom
from sigloom.blocks.cardiac.pan_tompkins import PanTompkins

SHORT = {"example.duration": "20 s", "example.rate": "500 Hz"}


@pytest.fixture(scope="module")
def orderings():
    return sigloom.compare("ecg_gating/orderings").metrics.pivot(
        index="seed", columns=["metric", "variant"], values="value"
    )


def test_with_the_notch_first_the_model_rings_and_fewer_samples_are_kept(orderings):
    for rival in ("fig5", "hum_free"):
        assert (orderings["model_ringing", "fig7"] > orderings["model_ringing", rival] + 3).all()
        assert (orderings["kept", "fig7"] < orderings["kept", rival] - 2).all()


def test_with_no_notch_the_hum_stays(orderings):
    assert (orderings["residual_hum", "fig6"] > orderings["residual_hum", "fig5"] + 10).all()
    assert (orderings["waveform_error", "fig6"] > 5 * orderings["waveform_error", "fig5"]).all()


def test_under_strong_hum_the_patents_order_needs_the_hum_free_model():
    metrics = sigloom.compare("ecg_gating/orderings", seeds=1, set={"example.hum": "100 uV"}).metrics
    error = metrics[metrics.metric == "waveform_error"].set_index("variant").value
    assert error["fig5"] > 1.5 * max(error["hum_free"], error["fig7"])


def test_each_order_gives_what_a_run_of_its_own_does():
    graph = sigloom.load("ecg_gating/fig3").set(SHORT)
    comparison = sigloom.compare(graph, orders="all")
    kept = comparison.metrics.query("metric == 'kept'").set_index("variant").value
    assert len(kept) == len(comparison.refused) == 3
    assert all("'subtract' comes later" in reason for reason in comparison.refused.values())
    for order, share in kept.items():
        assert share == pytest.approx(100 * graph.reorder(order.split(" → ")).run()["kept"].data.mean())


def test_what_variants_share_runs_once(monkeypatch):
    started, start = [], PanTompkins.start
    monkeypatch.setattr(PanTompkins, "start", lambda self, context: started.append(1) or start(self, context))
    sigloom.compare("ecg_gating/orderings", seeds=1, sweep={"gate.threshold": [2, 3]}, set=SHORT)
    assert len(started) == 2  # before the notch and after it


def test_a_sweep_has_a_column_and_is_saved_as_it_is(tmp_path):
    comparison = sigloom.compare("ecg_gating/fig3", sweep={"gate.threshold": [1.5, 4]}, seeds=2, set=SHORT)
    kept = comparison.metrics.query("metric == 'kept'").pivot(index="seed", columns="gate.threshold", values="value")
    assert kept.shape == (2, 2)
    assert (kept[1.5] < kept[4]).all()
    comparison.save(tmp_path)
    saved = pd.read_csv(tmp_path / "metrics.csv", dtype={"channel": str})
    pd.testing.assert_frame_equal(saved, comparison.metrics, check_dtype=False)


def test_a_sweep_that_changes_nothing_gets_a_note():
    comparison = sigloom.compare("ecg_gating/fig3", sweep={"subtract.lowpass.cutoff": ["50 Hz", "90 Hz"]}, set=SHORT)
    assert "measure the same thing" in comparison.warnings[0]


def test_a_recording_has_one_seed_and_no_errors_unless_its_truth_is_given():
    made = simulation(duration="20 s")
    blind = sigloom.compare("ecg_gating/orderings", {"emg": made["emg"]})
    assert set(blind.metrics.seed) == {0}
    assert set(blind.metrics.metric) == {"kept", "residual_hum", "model_ringing", "power_at_beats"}
    assert "a recording has no known truth" in blind.warnings[0]
    knowing = sigloom.compare("ecg_gating/orderings", {"emg": made["emg"], "truth.emg": made["truth.emg"]})
    assert "waveform_error" in set(knowing.metrics.metric)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variants: {a: {}, b: {order: [gate, subtract, notch]}}", r"2:\d+: in variant 'b', this order can't run"),
        ("variants: {a: {dorp: [notch]}}", "Did you mean 'drop'"),
        ("variants: {a: {}, b: {set: {notch.freq: 5 kHz}}}", "in variant 'b', block 'notch': 'freq' is 5 kHz"),
        ("sweep: {gate.threshold: 2}", "a sweep lists the values"),
        ("sweep: {gate.treshold: [2]}", "Did you mean 'threshold'"),
        ("seeds: 0", "how many to run"),
        ("seeds: 600\nsweep: {mains: [50 Hz, 60 Hz]}", "past the limit of 1,000 runs"),
    ],
)
def test_a_faulty_experiment(tmp_path, text, message):
    (tmp_path / "trial.yaml").write_text(f"graph: ecg_gating/fig3\n{text}\n")
    with pytest.raises(sigloom.GraphError, match=message):
        sigloom.compare(tmp_path / "trial.yaml")


def test_the_report_needs_nothing_else_and_text_stays_text(tmp_path):
    name = "=1+1 <script>alert(1)</script> $\\x$"
    sigloom.compare("ecg_gating/fig3", variants={name: {}, "b": {"drop": ["notch"]}}, set=SHORT).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count('src="data:image/') == page.count("src=") == 4
    assert "Simulated" in page
    assert not any(
        line.lstrip('"').startswith("=") for line in (tmp_path / "metrics.csv").read_text("utf-8").splitlines()
    )

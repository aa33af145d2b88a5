"""Each shipped graph, run once on its own example, does what it is for.

The bounds come from a simulator's stated settings, from its truth, or from the source's claim.
"""

import pytest
from helpers.claims import EXPERIMENTS, GRAPHS
from helpers.plot_faults import WIDTHS, rendered

import sigloom
from sigloom.experiments.run.single import run_to_folder
from sigloom.runtime.contract.registry import shipped_graphs


def test_every_shipped_graph_has_a_claim():
    assert sorted([*GRAPHS, *EXPERIMENTS]) == sorted(shipped_graphs())
    assert [name for name, claims in GRAPHS.items() if not claims] == []


@pytest.fixture
def plots_fit_a_paper(monkeypatch):
    """Has a run draw each plot at a journal's two widths, and measure its text."""

    def render(probed, titles, *_, **__):
        for millimetres in WIDTHS:
            files, faults = rendered(probed, titles, millimetres)
            assert faults == []
        return files

    monkeypatch.setattr("sigloom.experiments.run.single.render_plots", render)


@pytest.mark.slow
@pytest.mark.usefixtures("plots_fit_a_paper")
@pytest.mark.parametrize("name", GRAPHS)
def test_does_its_job_with_no_file_and_draws(name, tmp_path):
    graph = sigloom.load(name)
    inner = sorted({wire for claim in GRAPHS[name] for wire in claim.wires} - set(graph.outputs))
    written, warnings = run_to_folder(graph.probe(inner)._circuit, {}, tmp_path, "npz")
    stems = {file.rpartition(".")[0] for file in written}
    assert {graph.outputs[0], *graph._circuit.plots} <= stems
    assert "simulated" in warnings[0]
    values = [(claim, claim.measured(tmp_path)) for claim in GRAPHS[name]]
    assert [f"{claim}, but it is {value:g}" for claim, value in values if not claim.low < value < claim.high] == []
    graph.draw(tmp_path / "diagram.svg", depth=1)
    assert f">{graph.outputs[0]}<" in (tmp_path / "diagram.svg").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_ranks_its_variants(name):
    metric, ranking, sweep = EXPERIMENTS[name]
    table = sigloom.compare(name, seeds=1, sweep=sweep).metrics
    scores = table[table.metric == metric].set_index("variant").value
    assert scores.notna().all()
    assert (scores[ranking].diff().iloc[1:] > 0).all(), scores


@pytest.mark.parametrize("name", shipped_graphs())
def test_fits_on_one_screen(name):
    lines = shipped_graphs()[name].read_text("utf-8").splitlines()
    assert len(lines) <= 50
    assert max(map(len, lines)) <= 130

import pytest
from helpers.live_graphs import assert_same_results
from helpers.network import private_network
from helpers.replayed import replay_with_a_restart, scores


@pytest.mark.slow
def test_the_real_recording_gives_its_beats_and_breaths_though_its_sender_is_killed(data, tmp_path, sigloom_says):
    with private_network(tmp_path) as network:
        replay_with_a_restart(network, data, "recipes/live_emg", killed_at=14, more=10)
    parts, counts = scores(tmp_path / "live", data)
    assert len(parts) == 2
    for name, least in (("beats", 20), ("onsets", 6)):
        true, found, invented = counts[name]
        assert true >= least
        assert true - found + invented <= 1, counts
    sigloom_says("run", "recipes/live_emg", "live/input.emg.csv", "--plots", "none", "--out", "offline")
    assert_same_results(tmp_path / "live", tmp_path / "offline", ["clean", "envelope", "beats", "onsets"])

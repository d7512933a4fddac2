import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.envs import Contract, InputError
from heatpump_tariff.envs.adapters.rendering import WARM
from matplotlib.colors import to_rgb


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", render_mode="rgb_array", days=1, **arguments)


def temperature_line_width(frame):
    """How many columns of pixels the zone temperature's line crosses."""
    return (np.abs(frame - 255 * np.array(to_rgb(WARM))).max(axis=2) < 8).any(axis=0).sum()


@pytest.mark.parametrize("initial_c", [20, 8, 33])
def test_frames_show_the_episode_so_far_at_any_temperature(initial_c):
    env = make(initial_temperature_c=initial_c)
    env.reset(seed=0)
    frames = [env.render()]
    for _ in range(2):
        for _ in range(48):
            env.step([0.3])
        frames.append(env.render())
    assert {(frame.shape, frame.dtype.name) for frame in frames} == {((480, 800, 3), "uint8")}
    start, half, whole = map(temperature_line_width, frames)
    assert start == 0
    assert whole > 600
    assert half == pytest.approx(whole / 2, rel=0.1)


def test_a_reset_clears_the_picture():
    env = make()
    env.reset(seed=0)
    empty = env.render()
    for _ in range(20):
        env.step([1.0])
    assert (env.render() != empty).any()
    env.reset(seed=0)
    np.testing.assert_equal(env.render(), empty)


def test_a_contracts_name_is_drawn_as_text_and_comfort_limits_are_optional():
    env = make(contract=Contract(r"$\nonsense{$", rate_eur_per_kwh=0.3), comfort_limits=[])
    env.reset(seed=0)
    assert env.render()[:30, :400].min() < 50  # the title's ink


@pytest.mark.slow
def test_gymnasiums_recorder_writes_a_video(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.wrappers.RecordVideo(make(), str(tmp_path / "videos"), episode_trigger=lambda episode: True)
    env.reset(seed=0)
    for _ in range(7):
        env.step([1.0])
    last = env.unwrapped.render()
    env.close()
    (path,) = (tmp_path / "videos").glob("*.mp4")
    with moviepy.VideoFileClip(path) as clip:
        frames = list(clip.iter_frames())
    errors = [np.abs(frame.astype(int) - last).mean() for frame in frames]
    assert len(frames) >= 7
    assert errors[-1] < min(errors[0], 3)


def test_rendering_needs_the_one_mode():
    env = gym.make("HeatPumpTariff-v0")
    env.reset(seed=0)
    with pytest.warns(UserWarning, match='render_mode="rgb_array"'):
        assert env.unwrapped.render() is None
    with pytest.raises(InputError, match="rgb_array"):
        type(env.unwrapped)(render_mode="human")

"""With the network cut, the installed package passes Gymnasium's checker and finishes a month."""

import sys
import warnings


def refuse_network(event: str, arguments: object) -> None:
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise RuntimeError(f"The package reached for the network: {arguments}")


def main() -> None:
    import gymnasium as gym
    import heatpump_tariff
    from gymnasium.utils.env_checker import check_env
    from heatpump_tariff.agents import Baseline, run_episode

    assert "site-packages" in heatpump_tariff.__file__, heatpump_tariff.__file__
    env = gym.make("HeatPumpTariff-v0")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # An old Matplotlib warns of its own calls to newer libraries.
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="matplotlib|pyparsing")
        check_env(env.unwrapped)
    outcome = run_episode(env, Baseline())
    assert outcome.steps == 2976 and outcome.feasible, outcome
    houses = gym.make_vec("HeatPumpTariff-v0", 2, days=1)
    houses.reset(seed=0)
    assert sum(houses.step([[0.5], [0.5]])[3].sum() for _ in range(100)) == 2
    print(f"Offline on Gymnasium {gym.__version__}: the baseline's January costs {outcome.bill_eur:.2f} EUR")


sys.addaudithook(refuse_network)
main()

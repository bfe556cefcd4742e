"""The environments' ids in Gymnasium and PettingZoo."""

import gymnasium
import pettingzoo


def register() -> None:
    """Name the entry points; nothing behind them is imported until it is made."""
    for side in ("attacker", "defender"):
        gymnasium.register(
            f"DPP-{side.title()}-v0",
            entry_point="dpp_env._envs.adapters.gym:DPPEnv",
            vector_entry_point="dpp_env._envs.adapters.gym_vector:DPPVectorEnv",
            kwargs={"side": side},
        )
    module = "dpp_env._envs.adapters.parallel"
    pettingzoo.register("parallel", "dpp_env/dpp-v0", f"{module}:parallel_env")
    pettingzoo.register("aec", "dpp_env/dpp-v0", f"{module}:aec_env")

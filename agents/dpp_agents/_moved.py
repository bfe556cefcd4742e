"""Earlier homes of classes and functions, which users' pickles and settings still name."""

from dpp_env._moved import register_aliases

# Old module: (new module, its names). `a>b` is a name that changed.
MOVED = {
    "_from_policy": (
        "._policies.from_policy",
        "PolicyDefender BatchedPolicyDefender PolicyAttacker BatchedPolicyAttacker "
        "attacker_from_policy defender_from_policy",
    ),
    "_from_solver": ("._baselines.from_solver", "steiner_attacker"),
    "_function_policy": ("._policies.function_policy", "FunctionPolicy"),
    "_model_policy": ("._policies.model_policy", "ModelPolicy"),
    "_observers": (
        "._baselines.observers",
        "Observer BoltzmannObserver SigmoidObserver ObserverDefender",
    ),
    "_planners": ("._baselines.planners", "DecoyAttacker TargetAttacker AmbiguousAttacker"),
    "_readers": ("._policies.readers", "Reader"),
    "_simple": ("._baselines.simple", "UniformDefender"),
}

register_aliases(__name__, MOVED)

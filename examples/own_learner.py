"""A learner of your own: actor-critic self-play on tables, in NumPy.

dpp train fork --out runs/tables --algorithm examples/own_learner.py:TableSelfPlay --steps 500000
"""

import numpy as np
from scipy.special import softmax

import dpp_agents
import dpp_env
import dpp_training

COPIES, RATE = 512, 0.1


class TableSelfPlay:
    def __init__(self, game, settings):
        self.env = env = dpp_env.parallel_vector_env(game, COPIES, ids=True, clock=False)
        self.seen, _ = env.reset(seed=settings.seed)
        self.unit = game.network.weights.mean()
        # A row for each last edge and goal. The Defender does not know the goal, and uses row 0.
        rows = (game.network.num_edges + 2, game.num_goals + 1)
        self.logits = {name: np.zeros((*rows, env.action_space(name).n)) for name in env.agents}
        self.values = {name: np.zeros(rows) for name in env.agents}

    def update(self, fraction):
        before, entropy = self.seen, 0.5 * 0.1**fraction
        policies = {name: self.policy(name, before[name]) for name in before}
        actions = {name: self.rng.multinomial(1, p).argmax(axis=1) for name, p in policies.items()}
        self.seen, rewards, ended, _, _ = self.env.step(actions)
        for name, values in self.values.items():
            row, action = row_of(before[name]), actions[name]
            # The Defender's pick changes only this step's reward.
            ahead = values[row_of(self.seen[name])] * ~ended[name] if name == "attacker_0" else 0
            surprise = -np.log(policies[name][np.arange(COPIES), action])
            advantage = rewards[name] / self.unit + ahead - values[row]
            visits = np.zeros(values.shape)
            np.add.at(visits, row, 1)
            np.add.at(values, row, 0.5 * advantage / visits[row])
            push = RATE * (advantage + entropy * surprise) / visits[row]
            score = np.eye(policies[name].shape[1])[action] - policies[name]
            np.add.at(self.logits[name], row, push[:, None] * score)
        return COPIES

    def policy(self, name, seen):
        logits = self.logits[name][row_of(seen)]
        return softmax(np.where(seen["action_mask"], logits, -np.inf), axis=1)

    def agent(self, side):
        wrap = getattr(dpp_agents, f"{side}_from_policy")
        options = {"batched": True, "ids": True, "clock": False}
        return wrap(self.env.game, lambda seen: self.policy(f"{side}_0", seen), **options)

    def state(self):
        logits = {f"logits/{name}": table for name, table in self.logits.items()}
        return logits | {f"values/{name}": table for name, table in self.values.items()}

    def restore(self, arrays):
        for name, table in self.state().items():
            table[:] = arrays[name]


def row_of(seen):
    return seen["edge"], seen.get("goal", np.zeros_like(seen["edge"]))


if __name__ == "__main__":
    dpp_training.register_algorithm("tables", f"{__file__}:TableSelfPlay")
    settings = dpp_training.Settings("tables", steps=500_000)
    run = dpp_training.train("fork", "runs/tables", settings, resume=True)
    print(f"NashConv: first {run.history[0].nash_conv:.3f}, kept {run.report.nash_conv:.3f}")

"""Self-play PPO in one file, in the style of CleanRL. It ends with the judge's verdict.

Plain self-play goes round in circles in this game, and two things make it settle. Each policy is
pulled toward a slow average of itself, the magnet of magnetic mirror descent, and that average is
what is judged. And the Attacker sometimes strays, so that the Defender meets the routes by which it
would be exploited. `--help` lists the settings.
"""

import argparse
import copy
from dataclasses import dataclass, field, fields

import numpy as np
import torch
from torch import nn

import dpp_agents
import dpp_env
import dpp_solver

ATTACKER, DEFENDER = "attacker_0", "defender_0"


def setting(default, meaning):
    return field(default=default, metadata={"help": meaning})


@dataclass
class Args:
    game: str = setting("grid-5", "a built-in name or a scenario file")
    seed: int = setting(0, "of the weights, the actions and the environment")
    total_steps: int = setting(1_000_000, "actions of each side")
    num_envs: int = setting(128, "episodes played at once")
    num_steps: int = setting(16, "steps of each episode between updates")
    epochs: int = setting(2, "passes over each rollout")
    learning_rate: float = setting(2e-3, "at the start; it falls to 0")
    first_entropy: float = setting(0.2, "the entropy bonus at the start")
    last_entropy: float = setting(0.03, "the entropy bonus at the end")
    pull: float = setting(0.5, "the weight of the divergence from the magnet")
    magnet_rate: float = setting(0.05, "how far the magnet follows the policy in an update")
    stray: float = setting(0.3, "how often the Attacker takes a random legal action")
    gae_lambda: float = setting(0.8, "of generalised advantage estimation")
    clip: float = setting(0.2, "PPO's bound on the change of a probability")


class Agent(nn.Module):
    def __init__(self, inputs, actions):
        super().__init__()
        self.body = nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh())
        self.actor, self.critic = nn.Linear(64, actions), nn.Linear(64, 1)

    def forward(self, observation, mask):
        """The log-probability of each action, and the value."""
        hidden = self.body(observation)
        logits = self.actor(hidden).masked_fill(mask == 0, -1e9)
        return logits.log_softmax(-1), self.critic(hidden).squeeze(-1)

    @torch.no_grad()
    def probabilities(self, observation, action_mask):
        return self(torch.as_tensor(observation), torch.as_tensor(action_mask))[0].exp().numpy()


@torch.no_grad()
def rollout(env, agents, seen, infos, args):
    """Each agent's tensors of shape (steps + 1, copies, ...), and where the episodes now stand."""
    unit = env.game.network.weights.mean()  # Rewards come in the map's units.
    rows = {name: [] for name in agents}
    for step in range(args.num_steps + 1):
        for name, agent in agents.items():
            inputs = torch.as_tensor(seen[name]), torch.as_tensor(infos[name]["action_mask"])
            log_p, value = agent(*inputs)
            stray, uniform = args.stray * (name == ATTACKER), inputs[1] / inputs[1].sum(-1, True)
            played = (1 - stray) * log_p.exp() + stray * uniform
            action = played.multinomial(1)
            log_p, played = (x.gather(-1, action).squeeze(-1) for x in (log_p, played))
            rows[name].append([*inputs, action, log_p, log_p.exp() / played, value])
        rewards = ended = {name: np.zeros(args.num_envs) for name in agents}
        if step < args.num_steps:  # The last row is there only for its value.
            actions = {name: rows[name][-1][2].squeeze(-1).numpy() for name in agents}
            seen, rewards, ended, _, infos = env.step(actions)
        for name in agents:
            rows[name][-1] += [torch.tensor(x).float() for x in (rewards[name] / unit, ended[name])]
    batches = {name: list(map(torch.stack, zip(*rows[name], strict=True))) for name in agents}
    return batches, seen, infos


def update(agent, magnet, optimiser, batch, gamma, entropy_bonus, args):
    observations, masks, actions, old_log_p, weights, values, rewards, ended = batch
    advantages = torch.zeros_like(values)
    for t in reversed(range(args.num_steps)):
        ahead = values[t + 1] + args.gae_lambda * weights[t + 1] * advantages[t + 1]
        advantages[t] = rewards[t] + gamma * (1 - ended[t]) * ahead - values[t]
    advantages, returns = advantages[:-1], (advantages + values)[:-1]
    magnet_log_p = magnet(observations[:-1], masks[:-1])[0]
    for _ in range(args.epochs):
        log_p, value = agent(observations[:-1], masks[:-1])
        ratio = (log_p.gather(-1, actions[:-1]).squeeze(-1) - old_log_p[:-1]).exp()
        clipped = ratio.clamp(1 - args.clip, 1 + args.clip)
        gain = torch.min(ratio * advantages, clipped * advantages)
        penalty = log_p.exp() * (entropy_bonus * log_p + args.pull * (log_p - magnet_log_p))
        # The importance weights undo the straying.
        loss = weights[:-1] * (0.25 * (value - returns) ** 2 - gain) + penalty.sum(-1)
        optimiser.zero_grad()
        loss.mean().backward()
        optimiser.step()
    for slow, fast in zip(magnet.parameters(), agent.parameters(), strict=True):
        slow.lerp_(fast.detach(), args.magnet_rate)


def judge(env, agents, solution):
    """Each side against its best response. `env=` shows a policy just what it saw in training."""
    options = {"env": env, "batched": True}
    attacker = dpp_agents.attacker_from_policy(env.game, agents[ATTACKER].probabilities, **options)
    defender = dpp_agents.defender_from_policy(env.game, agents[DEFENDER].probabilities, **options)
    return dpp_solver.evaluate(env.game, attacker, defender, solution=solution)


def main(args):
    torch.manual_seed(args.seed)
    env = dpp_env.parallel_vector_env(args.game, args.num_envs, flat=True, clock=False)
    agents = {
        name: Agent(env.observation_space(name).shape[0], env.action_space(name).n)
        for name in env.agents
    }
    optimisers = {
        name: torch.optim.Adam(agents[name].parameters(), betas=(0.5, 0.99)) for name in agents
    }
    magnets = {name: copy.deepcopy(agents[name]).requires_grad_(False) for name in agents}
    solution = dpp_solver.solve(env.game)  # For the judge alone.
    print(f"untrained: NashConv {judge(env, agents, solution).nash_conv:.3f}")

    seen, infos = env.reset(seed=args.seed)
    updates = args.total_steps // (args.num_envs * args.num_steps)
    for done in np.arange(updates) / updates:
        batches, seen, infos = rollout(env, agents, seen, infos, args)
        bonus = args.first_entropy * (args.last_entropy / args.first_entropy) ** done
        # The Defender's pick changes only this step's reward, so it needs no look ahead.
        for name, gamma in ((ATTACKER, 1.0), (DEFENDER, 0.0)):
            optimisers[name].param_groups[0]["lr"] = args.learning_rate * (1 - done)
            update(agents[name], magnets[name], optimisers[name], batches[name], gamma, bonus, args)

    report = judge(env, magnets, solution)
    print(f"trained: NashConv {report.nash_conv:.3f}, where the value is {report.value:.3f}")
    for side in ("attacker", "defender"):
        figure = report.figures[f"{side}_exploitability"]
        print(f"{side}: exploitability {figure.value:.3f} ({figure.kind})")


def parse_args(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    for item in fields(Args):
        flag = "--" + item.name.replace("_", "-")
        parser.add_argument(flag, type=item.type, default=item.default, **item.metadata)
    return Args(**vars(parser.parse_args(arguments)))


if __name__ == "__main__":
    main(parse_args())

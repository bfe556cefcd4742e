"""What a function may return, and that one which draws its own action is always refused."""

import random
from functools import partial

import numpy as np
import pytest
import torch

import dpp_env
import dpp_solver
from dpp_agents import attacker_from_policy, defender_from_policy

FORK = dpp_env.load_game("fork")
NEARLY_SURE = [1 - 1e-9, 1e-9]
GLOBAL = np.random.default_rng(0)


def guarantee(policy, **keywords):
    defender = defender_from_policy(FORK, policy, clock=False, **keywords)
    return dpp_solver.guaranteed_cost(FORK, defender).value


class Agent:
    def __init__(self):
        self.parts = {"rng": random.Random(0)}

    def act(self, seen):
        return int(self.parts["rng"].random() > NEARLY_SURE[0])


def enclosing(choose):
    return lambda seen: choose(2, p=NEARLY_SURE)


DRAWING = {
    "a global generator": lambda seen: GLOBAL.choice(2, p=NEARLY_SURE),
    "a generator's method": enclosing(np.random.default_rng(0).choice),
    "a partial": partial(lambda rng, seen: rng.choice(2, p=NEARLY_SURE), np.random.RandomState(0)),
    "an attribute": Agent().act,
    "numpy": enclosing(np.random.choice),
    "random": lambda seen: random.choices([0, 1], NEARLY_SURE)[0],
    "torch": lambda seen: torch.distributions.Categorical(torch.tensor(NEARLY_SURE)).sample(),
    "a generator of its own each time": lambda seen: np.random.default_rng().integers(2),
}


@pytest.mark.parametrize("name", DRAWING)
def test_a_drawn_action_or_one_hot_is_refused_however_rare_the_other(name):
    for policy in (DRAWING[name], lambda seen: np.eye(2)[DRAWING[name](seen)]):
        with pytest.raises(dpp_env.InputError, match="must return its probabilities"):
            guarantee(policy)


def test_dropout_is_refused_but_a_draw_that_is_not_returned_is_fine():
    torch.manual_seed(0)
    dropout = torch.nn.Dropout()
    with pytest.raises(dpp_env.InputError, match="dropout"):
        guarantee(lambda seen: dropout(torch.rand(2, 40)).sum(1).softmax(0))

    def also_samples(seen):
        chances = seen["action_mask"] / seen["action_mask"].sum()
        GLOBAL.choice(len(chances), p=chances)
        return chances

    attacker = attacker_from_policy(FORK, also_samples, goal_probabilities=[1, 0])
    assert attacker.moves("a", ["s"]) == {"m": 1}


def test_a_strategy_that_draws_its_answer_is_refused_too():
    class Drawing:
        def allocation(self, path):
            return np.eye(2)[GLOBAL.choice(2, p=NEARLY_SURE)]

        def goal_probabilities(self):
            return [1, 0]

        def moves(self, goal, path):
            return {"m" if path[-1] != "m" else random.choices("as", NEARLY_SURE)[0]: 1}

    for side in ("attacker", "defender"):
        with pytest.raises(dpp_env.InputError, match="Drawing draws random numbers"):
            dpp_solver.evaluate(FORK, **{side: Drawing()})


def test_tensors_that_require_grad():
    logits = torch.tensor([0.3, -0.2], requires_grad=True)
    expected = guarantee(lambda seen: logits.softmax(0).tolist())

    def recurrent(seen, memory):
        return logits.softmax(0), {"state": (2 * logits, [memory and memory["state"][0] + 1])}

    class Strategy:
        memory = "edge"

        def allocation(self, path):
            return logits.softmax(0)

    found = [
        guarantee(lambda seen: logits.softmax(0)),
        guarantee(lambda seen: list(logits.softmax(0))),
        guarantee(lambda seen: torch.distributions.Categorical(logits=logits)),
        guarantee(lambda seen: logits.softmax(0).repeat(len(seen), 1), batched=True, flat=True),
        guarantee(recurrent, recurrent=True),
        dpp_solver.guaranteed_cost(FORK, Strategy()).value,
    ]
    assert found == pytest.approx([expected] * len(found))


def test_flat_functions_get_the_mask_and_the_ids_by_name():
    def masked(vector, action_mask):
        assert vector.ndim == 1
        return action_mask / action_mask.sum()

    def numbered(vector, info):
        return int(FORK.network.labels[info["node"]] == "m")

    attacker = attacker_from_policy(FORK, masked, flat=True)
    assert attacker.moves("a", ["s", "m"]) == pytest.approx(dict.fromkeys("sab", 1 / 3))
    for defender in (
        defender_from_policy(FORK, numbered, flat=True, ids=True),
        defender_from_policy(FORK, lambda seen: numbered(None, seen), ids=True),
    ):
        assert [defender.allocation(list(path)) for path in ("s", "sm")] == [[1, 0], [0, 1]]

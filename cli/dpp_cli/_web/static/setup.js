// Changes to a setup: {start, goals: [{node, name}], allocation, prior, leak, sensors, reaction}.
// Each function gives a new setup, or throws an Error that says why there is none.

export const goalAt = (setup, node) => setup.goals.findIndex((goal) => goal.node === node);

export function withGoalMoved(setup, goal, node) {
  if (![-1, goal].includes(goalAt(setup, node))) throw new Error("Another goal is there already.");
  return { ...setup, goals: setup.goals.with(goal, { ...setup.goals[goal], node }) };
}

/** Under a prior, the new goal gets an even share and the others keep their proportions. */
export function withGoal(setup, node) {
  const share = 1 / (setup.goals.length + 1);
  return {
    ...setup,
    goals: [...setup.goals, { node, name: null }],
    allocation: [...setup.allocation, 0],
    prior: setup.prior && [...setup.prior.map((chance) => chance * (1 - share)), share],
  };
}

export function withoutGoal(setup, goal) {
  if (setup.goals.length === 1) throw new Error("A game needs at least one goal.");
  const prior = setup.prior?.toSpliced(goal, 1), total = prior?.reduce((a, b) => a + b);
  return {
    ...setup,
    goals: setup.goals.toSpliced(goal, 1),
    allocation: setup.allocation.toSpliced(goal, 1),
    prior: prior?.map((chance) => (total ? chance / total : 1 / prior.length)) ?? null,
  };
}

export function withSensorToggled(setup, node) {
  const sensors = setup.sensors ?? [];
  const others = sensors.filter((sensor) => sensor !== node);
  return { ...setup, sensors: others.length < sensors.length ? others : [...sensors, node] };
}

// The pins of the start and the goals, which both modes show.

import { element, goalBadge, tinted } from "./dom.js";

export function pin(tag, id, node, description, ...children) {
  const made = element(tag, "pin", ...children);
  made.dataset.pin = id;
  if (tag === "button") made.setAttribute("aria-label", description);
  return { element: made, node };
}

export function startPin(tag, { setup, streets }) {
  const badge = element("span", "badge start", "S");
  const description = `Start, at ${streets.label(setup.start)}`;
  return { ...pin(tag, "start", setup.start, description, badge), covers: true };
}

/** A goal with no name of its own is known on the map by its number, or as `unnamed`. */
export function goalPin(tag, session, goal, note = "", unnamed = null) {
  const { node, name } = session.setup.goals[goal];
  const label = element("span", "label");
  if (name ?? unnamed) label.append(element("span", "name", name ?? unnamed));
  if (note) label.append(element("b", "", note));
  const description = `Goal ${goal + 1}: ${session.goalName(goal)}`;
  const made = pin(tag, `goal-${goal + 1}`, node, description, goalBadge(goal), label);
  tinted(made.element, goal);
  return { ...made, covers: true };
}

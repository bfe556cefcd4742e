// Making elements. Text only ever enters the page as text nodes, so a name cannot become markup.

// The palette of the figures, which stays apart under all three kinds of colour blindness.
const COLOURS = [
  "#0072B2", "#E69F00", "#009E73", "#882255", "#56B4E9",
  "#D55E00", "#332288", "#F0E442", "#CC79A7", "#661100",
];
const LIGHT = new Set(["#E69F00", "#56B4E9", "#F0E442", "#CC79A7"]);
export const INK = "#1c2430";

export const byId = (id) => document.getElementById(id);
export const colour = (goal) => COLOURS[goal % COLOURS.length];

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function tinted(target, goal) {
  target.style.setProperty("--colour", colour(goal));
  target.style.setProperty("--on-colour", LIGHT.has(colour(goal)) ? INK : "white");
  return target;
}

export const goalBadge = (goal) => tinted(element("span", "badge", `${goal + 1}`), goal);

export const counted = (amount, noun) =>
  `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;

/** A share in whole percent. Only nothing is 0%, and only everything is 100%. */
export function percent(share) {
  if (share > 1e-9 && share < 0.005) return "<1%";
  if (share >= 0.995 && share < 1 - 1e-9) return ">99%";
  return `${Math.round(100 * share)}%`;
}

let errorTimer;

export function showError(message) {
  setText("error", message[0].toUpperCase() + message.slice(1));
  byId("error").hidden = false;
  clearTimeout(errorTimer);
  errorTimer = setTimeout(hideError, 10000);
}

export function hideError() {
  byId("error").hidden = true;
}

// The panel that gives the solution. The server writes every figure, and rounds bounds outward.

import { byId, setText } from "./dom.js";

let scale = 1;

export function showSolve({ result, progress, failure }) {
  if (failure) showState("failed", "not solved", "No result", failure);
  else if (result) showResult(result);
  else showProgress(progress);
}

function showState(state, kind, value, note) {
  byId("result").dataset.state = state;
  setText("kind", kind);
  setText("value", value);
  setText("value-note", note);
}

function showProgress(progress) {
  showState("solving", "solving", progress?.value?.text ?? "…", progress?.note ?? "");
  for (const id of ["voi", "rod"]) setText(id, "…");
  if (progress) setText("lesson", "");
  if (progress?.informed) scale = progress.informed.upper;
  showBar("row-informed", progress?.informed);
  showBar("row-shortest", null);
  showBar("row-best", progress?.value);
}

function showResult(result) {
  const { value, informed, shortest } = result;
  const note = value.exact
    ? "The Attacker's average cost if both play their best."
    : `The solve stopped (${result.stopped_by ?? "a gap remains"}). The value is proved to lie in this range.`;
  const state = value.exact ? "exact" : "bounds";
  showState(state, state, value.text, note);
  scale = Math.max(informed.upper, shortest.upper, value.upper);
  showBar("row-informed", informed);
  showBar("row-shortest", shortest);
  showBar("row-best", result.brief_value);
  setText("lesson", result.lesson);
  setText("voi", result.voi);
  setText("voi-note", "VoI: the share of the cost that the secret saves");
  setText("rod", result.rod);
  const whose = result.least_rod ? ", over the shortest way" : " of the routes found; perhaps not the least";
  setText("rod-note", `RoD: the average detour${whose}`);
}

/** A bar is solid up to the lower bound, and hatched from there to the upper one. */
function showBar(id, figure) {
  byId(id).querySelector("b").textContent = figure?.text ?? "…";
  if (!figure) return;
  const [sure, unsure] = byId(id).querySelectorAll("i");
  const share = (amount) => (scale ? Math.min(100, (100 * amount) / scale) : 0);
  sure.style.width = `${share(figure.lower)}%`;
  unsure.style.width = `${share(figure.upper) - share(figure.lower)}%`;
}

// The settings bar: which of its controls apply, and the question that they ask of a study.

import { byId } from "./dom.js";
import { SEED, valueOf } from "./study.js";

export const MOST_INTERVALS = 300;
const PRIVATE_SUMS = ["private", "masked"];

export const form = byId("settings");
export const controls = form.elements;

/** Show only the controls that change the answer, and return the view that they choose. */
function fitControls(study, fleet) {
  if (!fleet) controls.subject.value = "average";
  const dispatch = controls.subject.value === "dispatch";
  const audit = controls.against.value === "anyone";
  for (const option of controls.algorithm.options) {
    option.disabled = (dispatch || audit) && !PRIVATE_SUMS.includes(option.value);
    if (option.disabled && option.selected) controls.algorithm.value = "private";
  }
  const shown = {
    subjects: fleet,
    starts: !audit,
    values: !audit && !dispatch,
    bounds: !audit && !dispatch && study.graph.nodes.length <= MOST_INTERVALS,
    limits: dispatch && fleet.grid?.lines?.some((line) => line.limit_mw),
  };
  for (const [id, applies] of Object.entries(shown)) byId(id).hidden = !applies;
  return { dispatch, audit };
}

/** The view, and the parts of its requests. `compared` names the algorithms shown side by side. */
export function readQuestion(study) {
  const { graph } = study;
  const fleet = study.fleet?.();
  const view = fitControls(study, fleet);
  const algorithm = controls.algorithm.value;
  const side = (input) => [input.value === "" ? null : input.valueAsNumber];
  const attacker = { agents: view.audit ? [] : [...study.attackers] };
  if (controls.publicStarts.checked) attacker.knows_initial_states = true;
  const references = Object.fromEntries(graph.nodes.map((id) => [id, valueOf(study, id)]));
  const problem = fleet && { graph, ...fleet, algorithm, seed: SEED };
  if (fleet?.grid && !controls.lineLimits.checked) problem.line_limits = "check";
  return {
    ...view,
    compared: [algorithm === "masked" ? "private" : algorithm, "masked"],
    scenario: { graph, references, algorithm },
    problem,
    attacker,
    bounds: { lower: side(controls.lower), upper: side(controls.upper) },
  };
}

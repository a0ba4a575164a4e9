// The paper's plots and the dispatch, for the graph on screen.

import { COLOURS, FAINT, limitChart, lineChart } from "./charts.js";
import { named, number } from "./dom.js";

const SEED = 1;
const CLOSE_UP_STEPS = 30;
const MOST_BARS = 600;
const QUIET = { quiet: ["not_converged", "exposed_but_not_recovered"] }; // these runs are cut short

const series = (trajectory, agent) => trajectory.states[agent].map(([value]) => value);
const largest = (values) =>
  Object.values(values).reduce((a, b) => Math.max(a, Math.abs(b)), 0) || 1;
const noiseFor = (references) => ({ std: largest(references) / 2, decay: 0.9 });

/** A few agents in colour and by name; many, as faint lines. */
function curvesOf(trajectory, agents) {
  return agents.map((agent, n) => ({
    values: series(trajectory, agent),
    ...(agents.length <= COLOURS.length
      ? { colour: COLOURS[n], label: agent }
      : { colour: FAINT, style: "faint" }),
  }));
}

export async function showRuns(panel, call, { scenario }) {
  const { graph, references, algorithm } = scenario;
  const { algorithms } = await call("graphs/inspect", { graph });
  const predicted = algorithms[algorithm]?.predicted_steps ?? Infinity;
  const steps = Math.min(Math.max(Math.ceil(predicted / 6), 50), 150);
  const run = { ...scenario, steps, seed: SEED, record: {} };
  const noise = noiseFor(references);
  const runs = await Promise.all([
    call("simulate", run, QUIET),
    call("simulate", { ...run, algorithm: "decaying_noise", noise }, QUIET),
  ]);
  const [average] = runs[0].average;
  const mean = { colour: "#1b2733", style: "dashed", label: "average" };
  const all = runs.map(({ trajectory }) => [
    ...curvesOf(trajectory, graph.nodes),
    { ...mean, values: trajectory.steps.map(() => average) },
  ]);
  const span = all.flat().flatMap((curve) => curve.values);
  const titles = [algorithm, `decaying_noise (std ${number(noise.std, 3)}, decay ${noise.decay})`];
  const errors = runs.map((result) => number(result.max_error, 2));
  panel.say(
    `The average is ${number(average, 6)}. After ${steps} steps, all agents are within ${errors[0]} of it, or ${errors[1]} with noise.`,
  );
  panel.plot(
    ...runs.map(({ trajectory }, n) => lineChart(titles[n], trajectory.steps, all[n], { span })),
  );
}

export async function showTwin(panel, call, { scenario, attacker, bounds }) {
  const run = { ...scenario, attacker, steps: CLOSE_UP_STEPS, seed: SEED };
  const { alternatives, reason } = await call("generate-indistinguishable-references", {
    ...run,
    bounds,
  });
  if (!alternatives.length) return panel.say(`There is no twin. ${reason}`);
  const { max_message_difference: difference, ...twin } = alternatives[0];
  if (scenario.algorithm === "laplacian") delete twin.initial_states; // it starts at the references
  const [truth, other] = await Promise.all(
    [run, { ...run, ...twin }].map((request) =>
      call("simulate", { ...request, record: {} }, QUIET),
    ),
  );

  const overlay = (agents) =>
    agents.slice(0, COLOURS.length).flatMap((agent, n) => [
      { values: series(truth.trajectory, agent), colour: COLOURS[n], style: "broad", label: agent },
      { values: series(other.trajectory, agent), colour: COLOURS[n], style: "dashed" },
    ]);
  const byChange = (agents, change) =>
    agents.toSorted((a, b) => Math.abs(change(b)) - Math.abs(change(a)));
  const isHeard = (agent) => Object.hasOwn(truth.transcript.messages, agent);
  const { nodes } = scenario.graph;
  const startChange = (agent) =>
    series(other.trajectory, agent)[0] - series(truth.trajectory, agent)[0];
  const valueChange = (agent) => twin.references[agent][0] - scenario.references[agent];
  const moved = byChange(nodes.filter(valueChange), valueChange);
  const changes = moved
    .slice(0, 2)
    .map(
      (a) =>
        `agent ${a} holds ${number(twin.references[a][0], 4)} instead of ${number(scenario.references[a])}`,
    );
  panel.say(
    `The twin changes ${moved.length} of ${nodes.length} values: ${changes.join(", and ")}. The attacker's messages differ by at most ${number(difference, 2)}.`,
  );
  const { steps } = truth.trajectory;
  const hidden = byChange(
    nodes.filter((agent) => !isHeard(agent)),
    startChange,
  );
  panel.plot(
    lineChart("Hidden agents: true (broad), twin (dashed)", steps, overlay(hidden)),
    lineChart(
      "The attacker's view: the two coincide",
      steps,
      overlay(byChange(nodes.filter(isHeard), valueChange)),
    ),
  );
}

export async function showObserver(panel, call, { scenario, attacker }) {
  const perturbed = scenario.algorithm === "private";
  const request = { ...scenario, attacker, method: "observer", steps: 250, seed: SEED, record: {} };
  if (perturbed) request.noise = noiseFor(scenario.references);
  const { history } = await call("observer-attack", { ...request, include_leaks: false }, QUIET);
  const agents = scenario.graph.nodes.filter((agent) => Object.hasOwn(history.states, agent));
  if (!agents.length)
    return panel.say("The observer has no target: every heard agent hears a hidden one.");
  const steps = history.steps.slice(0, 81);
  const curves = curvesOf(history, agents).flatMap((curve, n) => [
    { ...curve, values: curve.values.slice(0, steps.length) },
    {
      colour: curve.colour,
      style: "dashed",
      values: steps.map(() => scenario.references[agents[n]]),
    },
  ]);
  const despite = perturbed ? ", although every agent adds noise to its updates" : "";
  panel.say(
    `The attacker hears all that ${named(agents)} can hear, so its estimate converges${despite}.`,
  );
  panel.plot(
    lineChart("The attacker's estimate, and the true value (dashed)", steps, curves, {
      width: 680,
    }),
  );
}

export async function showDispatch(panel, call, study, attacker) {
  if (!study.fleet) return panel.say(study.fleetNote);
  const request = { ...study.fleet, graph: study.graph, seed: SEED };
  const result = await call(
    "dispatch",
    attacker.agents.length ? { ...request, attacker } : request,
  );
  if (!result.converged) return;
  const costs = `Price ${number(result.price, 6)}, total cost ${number(result.total_cost, 7)}`;
  panel.say(
    `${costs}, from ${result.consensus_runs} private consensus runs. Line limits and losses are not modelled.`,
  );
  if (result.privacy) {
    const { costs_exposed: costly, loads_exposed: loaded } = result.privacy;
    panel.say(`Costs are exposed at ${named(costly)}, and loads at ${named(loaded)}.`);
  }
  if (study.fleetNote) panel.say(study.fleetNote, "note");
  const { generators } = study.fleet;
  const bars = generators.slice(0, MOST_BARS).map((unit) => ({
    label: `${unit.id} at agent ${unit.agent}`,
    value: result.outputs_mw[unit.id],
    lower: unit.min_mw,
    upper: unit.max_mw,
  }));
  const which = generators.length > MOST_BARS ? `the first ${MOST_BARS} units` : "each unit";
  panel.plot(limitChart(`The output of ${which} in MW, between its limits`, bars));
}

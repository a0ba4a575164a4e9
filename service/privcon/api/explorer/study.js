// What is being studied: a graph, its agents' values and attackers, and perhaps a fleet.

const ALPHAS = [188.3, 592.5, 2567.2, 1793.3, 2567.2];
const BETAS = [7.17, 45.9, 208.2, 166.6, 208.2];

export function paperStudy() {
  const nodes = ["1", "2", "3", "4", "5"];
  const edges = ["12", "23", "35", "15", "45"].map(([source, target]) => ({ source, target }));
  const generators = nodes.map((agent, n) => ({
    id: `G${agent}`,
    agent,
    cost: { alpha: ALPHAS[n], beta: BETAS[n] },
    min_mw: 0,
    max_mw: 600,
  }));
  return {
    name: "the paper's five generators, averaging their cost parameter β",
    graph: { nodes, edges, directed: false },
    values: new Map(nodes.map((agent, n) => [agent, BETAS[n]])),
    attackers: new Set(["5"]),
    fleet: { generators, demand_mw: 1500 },
    fleetNote: "The paper's costs and 1500 MW of demand, with limits of 0 to 600 MW added.",
  };
}

/** The agent that exposes the most others in an audit, or the first if there is no audit. */
function strongestAttacker(graph, audit) {
  const victims = new Map(graph.nodes.map((agent) => [agent, 0]));
  for (const found of Object.values(audit?.agents ?? {})) {
    for (const attacker of found.exposed_to) victims.set(attacker, victims.get(attacker) + 1);
  }
  return graph.nodes.reduce((a, b) => (victims.get(b) > victims.get(a) ? b : a));
}

/** A graph file holds no private values, so its agents get sample ones. */
export function fileStudy(name, { graph, ...fleet }, fleetNote, audit) {
  const sample = (n) => Math.round(10 + 90 * (((n + 1) * 0.6180339887) % 1));
  return {
    name: `${name}: ${graph.nodes.length} agents, with sample values`,
    graph,
    values: new Map(graph.nodes.map((agent, n) => [agent, sample(n)])),
    attackers: new Set([strongestAttacker(graph, audit)]),
    fleet: fleet.generators && fleet,
    fleetNote,
  };
}

/** The parts of a request that the study and the settings form determine. */
export function requestParts(study, form) {
  const { algorithm, publicStarts, lower, upper } = form.elements;
  const side = (input) => [input.value === "" ? null : input.valueAsNumber];
  const attacker = { agents: [...study.attackers] };
  if (publicStarts.checked) attacker.knows_initial_states = true;
  return {
    scenario: {
      graph: study.graph,
      references: Object.fromEntries(study.values),
      algorithm: algorithm.value,
    },
    attacker,
    bounds: { lower: side(lower), upper: side(upper) },
  };
}

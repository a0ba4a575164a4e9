// What is being studied: a graph, its agents' values and attackers, and perhaps a fleet.
//
// `values` holds a list of numbers for each agent, of which `column` is the one on screen.
// `fleet` gives a dispatch problem without its graph, and is absent if there is none.

import { counted, listed, mapOf } from "./dom.js";

export const SEED = 1;
const ALPHAS = [188.3, 592.5, 2567.2, 1793.3, 2567.2];
const BETAS = [7.17, 45.9, 208.2, 166.6, 208.2];

export const valueOf = (study, agent) => study.values.get(agent)[study.column];

export function paperStudy() {
  const nodes = ["1", "2", "3", "4", "5"];
  const edges = ["12", "23", "35", "15", "45"].map(([source, target]) => ({ source, target }));
  const unit = (agent, n) => ({
    id: `G${agent}`,
    agent,
    cost: { alpha: ALPHAS[n], beta: valueOf(study, agent) },
    min_mw: 0,
    max_mw: 600,
  });
  const study = {
    name: "the paper's five generators",
    graph: { nodes, edges, directed: false },
    values: new Map(nodes.map((agent, n) => [agent, [BETAS[n]]])),
    column: 0,
    valuesName: "Each is a generator's private cost parameter β.",
    attackers: new Set(["5"]),
    fleet: () => ({ generators: nodes.map(unit), demand_mw: 1500 }),
    fleetNote: "The paper's α and demand, β from the Average view, and limits of 0 to 600 MW.",
  };
  return study;
}

/** A graph file holds no private values, so its agents get sample ones. */
export function fileStudy(name, { graph, ...fleet }) {
  const sample = (n) => Math.round(10 + 90 * (((n + 1) * 0.6180339887) % 1));
  const isCase = "generators" in fleet;
  const size = isCase
    ? `${counted(graph.nodes.length, "bus", "buses")}, ${counted(fleet.generators.length, "generator")}`
    : counted(graph.nodes.length, "agent");
  return {
    name: `${name}: ${size}`,
    graph,
    values: new Map(graph.nodes.map((agent, n) => [agent, [sample(n)]])),
    column: 0,
    valuesName: "These references are samples.",
    attackers: new Set(),
    fleet: isCase ? () => fleet : undefined,
    isCase,
  };
}

/** Take the values from a file, which must name exactly the graph's agents. */
export function useReferences(study, name, references) {
  const values = mapOf(references);
  const missing = study.graph.nodes.filter((agent) => !values.has(agent));
  const unknown = [...values.keys()].filter((agent) => !study.values.has(agent));
  const faults = [
    missing.length && `It has no reference for ${listed(missing)}.`,
    unknown.length && `The graph has no agent named ${listed(unknown)}.`,
  ].filter(Boolean);
  if (faults.length) throw new Error(`${name} does not fit the graph. ${faults.join(" ")}`);
  Object.assign(study, { values, column: 0, valuesName: `From ${name}` });
  if (!study.isCase) study.fleet = undefined; // the paper's costs were made of the old values
}

/** The agent that exposes the most others, given who exposes each. Ties go to the first. */
export function strongestAttacker(graph, exposers) {
  const victims = new Map(graph.nodes.map((agent) => [agent, 0]));
  for (const attacker of exposers.flat()) victims.set(attacker, victims.get(attacker) + 1);
  return graph.nodes.reduce((a, b) => (victims.get(b) > victims.get(a) ? b : a));
}

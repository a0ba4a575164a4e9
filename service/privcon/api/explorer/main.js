// The explorer: it keeps one study, and asks every panel again whenever anything changes.

import { sellersOf } from "./costs.js";
import { showDispatch } from "./dispatch.js";
import { byId, counted, html, listed, number } from "./dom.js";
import { forgetFile, listenForFiles } from "./files.js";
import { showLegend } from "./legend.js";
import { NetworkView } from "./network.js";
import { Panel } from "./panel.js";
import { showObserver, showRuns, showTwin } from "./plots.js";
import { controls, form, readQuestion } from "./settings.js";
import { paperStudy, strongestAttacker, useReferences } from "./study.js";
import { showVerdict } from "./verdict.js";

const MOST_PLOTTED = 500;
const MOST_ENFORCED = 3000; // on more buses, keeping to the line limits can outlast the deadline
const HINTS = {
  chosen: "Click an agent to make it an attacker, or use the arrow keys and Enter.",
  anyone: "Click an agent to see what it learns as the attacker.",
};

const hardening = new Panel("network-panel");
const plots = [
  [Panel.optional("runs", "Reaching the average"), showRuns],
  [Panel.optional("twin", "A twin that the attacker cannot tell apart"), showTwin],
  [Panel.optional("observer", "The observer closes in"), showObserver],
];
const actions = { onToggle, onEdit, onInspect, onFinding };
let study, network, unhardened, added;
let question, finding, grid, inspected; // the answers are absent until they come

function open(next) {
  [study, unhardened, added, inspected] = [next, next.graph, [], undefined];
  form.reset();
  if (study.isCase) [controls.subject.value, controls.against.value] = ["dispatch", "anyone"];
  controls.lineLimits.checked = study.graph.nodes.length <= MOST_ENFORCED;
  byId("network-name").textContent = study.name;
  network = new NetworkView(study.graph, actions);
  hardening.clear();
  showValuesSource();
  refresh();
}

function refresh() {
  [question, finding] = [readQuestion(study), undefined];
  byId("unharden").hidden = !added.length;
  showAgents();
  showGrid(undefined);
  const judged = showVerdict(study, question, actions);
  showDispatch(study, question, showGrid);
  const plotted = !question.dispatch && !question.audit && study.graph.nodes.length <= MOST_PLOTTED;
  const asked = question;
  for (const [panel, show] of plots) {
    const wanted = plotted && (show === showRuns || asked.attacker.agents.length);
    const work = async (call) => {
      await judged; // if the verdict failed, its error need not be repeated in every plot
      if (finding || !asked.attacker.agents.length) await show(panel, call, asked);
    };
    if (wanted) panel.show(work);
    else panel.clear();
  }
}

/** An agent's standing with a `sentence` about it. Without a finding, only attackers have one. */
function standing(agent) {
  const status = question.attacker.agents.includes(agent) ? "attacker" : "";
  const found = finding?.standing(agent) ?? { status, label: status, reason: "" };
  const sentence = `Agent ${agent}${found.label && `: ${found.label}`}. ${found.reason}`;
  return { ...found, sentence: sentence.trim() };
}

function showAgents() {
  network.showAgents(standing, question.dispatch ? sellersOf(question.problem) : undefined);
  const { algorithm } = question.scenario;
  byId("summary").textContent = finding ? `Under ${algorithm}: ${finding.summary}` : "";
  onInspect(inspected);
}

function showGrid(found) {
  grid = found;
  network.showLinks(study.graph, added, grid);
  showLegend(question, grid, added.length > 0);
  onInspect(inspected);
}

function onFinding(found) {
  finding = found;
  showAgents();
  if (question.audit && !study.attackers.size) {
    const exposers = study.graph.nodes.map((agent) => found.standing(agent).exposers ?? []);
    study.attackers.add(strongestAttacker(study.graph, exposers)); // ready for the other view
  }
}

function onInspect(agent) {
  inspected = agent;
  network.trace(agent);
  const price = grid?.prices.get(agent);
  byId("detail").textContent =
    agent === undefined
      ? network.drawn
        ? HINTS[controls.against.value]
        : ""
      : standing(agent).sentence + (price === undefined ? "" : ` Its price is ${number(price)}.`);
}

function onToggle(agent) {
  if (question.audit) [study.attackers, controls.against.value] = [new Set([agent]), "chosen"];
  else if (!study.attackers.delete(agent)) study.attackers.add(agent);
  refresh();
}

function onEdit(agent, value) {
  study.values.get(agent)[study.column] = value;
  refresh();
}

function showValuesSource() {
  const [columns] = study.values.values();
  byId("values-name").textContent = study.valuesName;
  byId("column").replaceChildren(...columns.map((_, n) => html("option", {}, String(n + 1))));
  byId("columns").hidden = columns.length < 2;
}

function onReferences(name, references) {
  useReferences(study, name, references);
  const values = [...study.values.values()].flat();
  const { lower, upper } = controls; // a bound that the new values break was meant for others
  if (values.some((value) => value < lower.valueAsNumber)) lower.value = "";
  if (values.some((value) => value > upper.valueAsNumber)) upper.value = "";
  showValuesSource();
  refresh();
}

function useGraph(graph, addedEdges) {
  [study.graph, added] = [graph, addedEdges];
  refresh();
}

async function harden(call) {
  const algorithm = question.scenario.algorithm === "masked" ? "masked" : "private";
  const size = Number(byId("coalition").value);
  const result = await call("graphs/harden", {
    graph: unhardened,
    algorithm,
    coalition_size: size,
  });
  const links = result.added_edges.map(({ source, target }) => `${source}–${target}`);
  if (links.length) {
    const least = result.proven_optimal
      ? "the fewest possible"
      : `at least ${result.lower_bound} needed`;
    const count = counted(links.length, unhardened.directed ? "one-way link" : "link");
    hardening.say(`Added ${count} for ${algorithm} (${least}): ${listed(links)}.`);
    hardening.offer("Download graph", "hardened.json", () => `${JSON.stringify(result.graph)}\n`);
  } else if (!result.still_exposed.length)
    hardening.say(`For ${algorithm}, no new link is needed.`);
  useGraph(result.graph, result.added_edges);
}

function undoHardening() {
  hardening.clear();
  if (added.length) useGraph(unhardened, []);
}

function startHardening() {
  undoHardening();
  hardening.show(harden);
}

listenForFiles(open, onReferences);
byId("example").addEventListener("click", () => {
  forgetFile();
  open(paperStudy());
});
byId("column").addEventListener("change", ({ target }) => {
  study.column = target.selectedIndex;
  refresh();
});
byId("harden").addEventListener("click", startHardening);
byId("coalition").addEventListener("change", () => {
  if (hardening.inUse) startHardening();
});
byId("unharden").addEventListener("click", () => {
  undoHardening();
  byId("harden").focus();
});
byId("key").addEventListener("change", refresh);
form.addEventListener("change", refresh);
form.addEventListener("submit", (event) => event.preventDefault());

open(paperStudy());

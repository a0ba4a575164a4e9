// The explorer: it keeps one study, and refreshes the panels whenever that changes.

import { byId, html, listed, named } from "./dom.js";
import { MOST_DRAWN, NetworkView, drawLegend } from "./network.js";
import { Panel } from "./panel.js";
import { showDispatch, showObserver, showRuns, showTwin } from "./plots.js";
import { fileStudy, paperStudy, requestParts } from "./study.js";
import { AgentTable, standings } from "./verdict.js";

const MOST_INTERVALS = 300;
const FEW = 10; // the table shows this many without scrolling
const HINT = "Click an agent to make it an attacker, or use the arrow keys and Enter.";

const form = byId("settings");
const panels = Object.fromEntries(
  ["network", "verdict", "runs", "twin", "observer", "dispatch"].map((name) => [
    name,
    new Panel(`${name}-panel`),
  ]),
);
const files = new Panel("file-panel");
let study, unhardened, views, standing, inspected;

function open(next) {
  [study, unhardened, inspected] = [next, next.graph, null];
  form.reset();
  form.elements.lower.value = 0;
  byId("network-name").textContent = study.name;
  views = [
    new NetworkView(study.graph, toggleAttacker, inspect),
    new AgentTable(study, toggleAttacker, editValue),
  ];
  panels.network.clear();
  useGraph(study.graph, []);
}

function useGraph(graph, added) {
  study.graph = graph;
  views[0].showLinks(graph, added);
  byId("unharden").hidden = !added.length;
  refresh();
}

function toggleAttacker(agent) {
  if (!study.attackers.delete(agent)) study.attackers.add(agent);
  refresh();
}

function editValue(agent, value) {
  study.values.set(agent, value);
  refresh();
}

function inspect(agent) {
  inspected = agent;
  byId("detail").textContent = agent === null ? HINT : standing(agent).sentence;
}

function showVerdict(verdict) {
  standing = standings(study, verdict);
  for (const view of views) view.showVerdict(standing);
  inspect(inspected);
  const count = (name) => `${verdict[name].length} ${name}`;
  byId("summary").textContent = verdict
    ? ["protected", "exposed", "hidden"].map(count).join(" · ")
    : "";
  const assumptions = verdict?.assumptions ?? [];
  byId("assumptions").replaceChildren(...assumptions.map((text) => html("li", {}, text)));
}

function refresh() {
  const parts = requestParts(study, form);
  const { scenario, attacker, bounds } = parts;
  const size = study.graph.nodes.length;
  const idle = attacker.agents.length ? null : "Choose at least one attacker.";
  const large = size > MOST_DRAWN ? `Plots are drawn for up to ${MOST_DRAWN} agents.` : null;
  const fill = (panel, excuse, work) =>
    panel.show((call) => (excuse ? panel.say(excuse) : work(panel, call, parts)));

  showVerdict(null);
  fill(panels.verdict, idle, async (panel, call) => {
    if (size > MOST_INTERVALS)
      panel.say(`Intervals are shown for up to ${MOST_INTERVALS} agents.`, "note");
    const request = { ...scenario, attacker, ...(size <= MOST_INTERVALS && { bounds }) };
    const verdict = await call("privacy-check", request);
    if (size > FEW && verdict.exposed.length) panel.say(`Exposed: ${named(verdict.exposed)}.`);
    showVerdict(verdict);
  });
  fill(panels.runs, large, showRuns);
  fill(panels.twin, large ?? idle, showTwin);
  fill(panels.observer, large ?? idle, showObserver);
  fill(panels.dispatch, null, (panel, call) => showDispatch(panel, call, study, attacker));
}

async function harden(call) {
  const result = await call("graphs/harden", {
    graph: unhardened,
    coalition_size: Number(byId("coalition").value),
  });
  const links = result.added_edges.map(({ source, target }) => `${source}–${target}`);
  if (links.length) {
    const added = `Added ${links.length} ${links.length > 1 ? "edges" : "edge"}`;
    panels.network.say(`${added} (at least ${result.lower_bound} needed): ${listed(links)}.`);
  } else if (!result.still_exposed.length) panels.network.say("No new link is needed.");
  useGraph(result.graph, result.added_edges);
}

async function load(file, call) {
  const { graph, format } = await call(
    `graphs/import${byId("directed").checked ? "?directed=true" : ""}`,
    file,
  );
  let [problem, fleetNote] = [{ graph }, "Load a MATPOWER case to see its dispatch."];
  if (format === "matpower") {
    const imported = await refusalOr(call("dispatch/import", file));
    [problem, fleetNote] = [imported.problem ?? problem, imported.message];
  }
  const audit = await refusalOr(call("privacy-audit", { graph: problem.graph }));
  open(fileStudy(file.name, problem, fleetNote, audit));
}

/** The answer, or the error if the service refused: a file is worth showing all the same. */
async function refusalOr(answer) {
  try {
    return await answer;
  } catch (error) {
    if (error.name === "AbortError") throw error;
    return error;
  }
}

byId("load").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", async ({ target }) => {
  const [file] = target.files;
  if (file) await files.show((call) => load(file, call));
  target.value = "";
});
byId("example").addEventListener("click", () => {
  files.clear();
  open(paperStudy());
});
byId("harden").addEventListener("click", () => panels.network.show(harden));
byId("unharden").addEventListener("click", () => {
  panels.network.clear();
  useGraph(unhardened, []);
  byId("harden").focus();
});
byId("key").addEventListener("change", refresh);
form.addEventListener("change", refresh);
form.addEventListener("submit", (event) => event.preventDefault());

drawLegend();
open(paperStudy());

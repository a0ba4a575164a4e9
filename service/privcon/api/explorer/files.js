// Loading a graph, a case or values from a file, and reading it again with other options.

import { refusalOr } from "./api.js";
import { byId, listed } from "./dom.js";
import { Panel } from "./panel.js";
import { fileStudy, strongestAttacker } from "./study.js";

const TABLE_OPTIONS = ["header", "sheet", "encoding"];
const GRAPH_OPTIONS = ["directed", "ids", "format", ...TABLE_OPTIONS];
const ID_FIELDS = ["id", "agent", "bus", "from_bus", "to_bus"];
const SET_ON_THE_PAGE = ["attacker", "algorithm", "line_limits", "seed"];

const panel = new Panel("file-panel");
const form = byId("reading");
let readAgain;

function withOptions(path, names, fixed = {}) {
  const chosen = [...new FormData(form)].filter(([name, value]) => value && names.includes(name));
  const query = String(new URLSearchParams([...Object.entries(fixed), ...chosen]));
  return query ? `${path}?${query}` : path;
}

/** As much of a case as can be used: its dispatch on its grid, its dispatch alone, or nothing. */
async function readCase(file, call) {
  const read = (fixed) =>
    refusalOr(
      call(withOptions("dispatch/import", ["encoding"], fixed), file, {
        quiet: ["losses_ignored", "line_limits_ignored"], // the page says these itself
      }),
    );
  const whole = await read({ grid: true });
  if (whole.problem) return whole.problem;
  const { problem, message } = await read();
  if (problem) panel.say(`The dispatch ignores the lines. ${whole.message}`, "warning");
  else panel.say(`Only the graph is shown, with no dispatch. ${message}`, "warning");
  return problem;
}

/** A file's text, unpacked and decoded as the service would. */
async function textOf(file) {
  const [first, second] = new Uint8Array(await file.slice(0, 2).arrayBuffer());
  if (first === 0x1f && second === 0x8b) {
    const unpacked = file.stream().pipeThrough(new DecompressionStream("gzip"));
    return textOf(await new Response(unpacked).blob());
  }
  const [little, big] = [first === 0xff || second === 0, first === 0xfe || first === 0];
  const encoding = (little && "utf-16le") || (big && "utf-16be") || "utf-8";
  return new TextDecoder(encoding).decode(await file.arrayBuffer());
}

/** The dispatch that a JSON file holds beside its `graph`, bare or as an import returns it. */
async function readProblem(file, graph) {
  const tidied = (name, value) =>
    Number.isInteger(value) && ID_FIELDS.includes(name) ? String(value) : (value ?? undefined);
  const saved = await textOf(file)
    .then((text) => JSON.parse(text, tidied))
    .catch(() => ({}));
  const problem = saved.problem ?? saved;
  if (!Array.isArray(problem.generators)) return undefined;
  const replaced = SET_ON_THE_PAGE.filter((name) => name in problem);
  for (const name of replaced) delete problem[name];
  if (replaced.length) panel.say(`The page's settings replace the file's ${listed(replaced)}.`);
  return { ...problem, graph };
}

async function readStudy(file, call) {
  const { graph, format } = await call(withOptions("graphs/import", GRAPH_OPTIONS), file);
  const problem =
    (format === "matpower" && (await readCase(file, call))) ||
    (format === "node_link" && (await readProblem(file, graph)));
  if (problem) return fileStudy(file.name, problem);
  const study = fileStudy(file.name, { graph });
  const audit = await refusalOr(call("privacy-audit", { graph }));
  const exposers = Object.values(audit.agents ?? {}).map((found) => found.exposed_to);
  study.attackers.add(strongestAttacker(graph, exposers));
  return study;
}

function listen(buttonId, inputId, options, read) {
  byId(buttonId).addEventListener("click", () => byId(inputId).click());
  byId(inputId).addEventListener("change", ({ target }) => {
    const [file] = target.files;
    if (!file) return;
    form.reset();
    for (const field of form.elements) field.parentNode.hidden = !options.includes(field.name);
    byId("file-name").textContent = file.name;
    byId("file-panel").hidden = false;
    readAgain = () => panel.show((call) => read(file, call));
    readAgain();
    target.value = ""; // so that the same file can be chosen again
  });
}

/** `onStudy` gets a new study; `onReferences` gets a file's name and the references in it. */
export function listenForFiles(onStudy, onReferences) {
  listen("load", "file", GRAPH_OPTIONS, async (file, call) => onStudy(await readStudy(file, call)));
  listen("load-references", "references", TABLE_OPTIONS, async (file, call) => {
    const { references } = await call(withOptions("references/import", TABLE_OPTIONS), file);
    onReferences(file.name, references);
  });
  form.addEventListener("change", () => readAgain());
  form.addEventListener("submit", (event) => event.preventDefault());
}

export function forgetFile() {
  panel.clear();
  byId("file-panel").hidden = true;
}

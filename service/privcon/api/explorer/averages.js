// Judging an average, against chosen attackers or against anyone. verdict.js defines a finding.

import { counted, listed, mapOf, named, number } from "./dom.js";
import { MOST_INTERVALS } from "./settings.js";

const MOST_WRITTEN_OUT = 8; // in a graph of up to this many agents, leaked sums are spelled out

function intervalText({ lower: [lower] = [], upper: [upper] = [] }) {
  if (lower === undefined) return "";
  if (lower !== null && lower === upper) return `exactly ${number(lower)}`;
  const end = (value, endless, digits) => (value === null ? endless : number(value, digits));
  const digits = [5, 8, 11].find((n) => end(lower, "−∞", n) !== end(upper, "∞", n)) ?? 15;
  return `[${end(lower, "−∞", digits)}, ${end(upper, "∞", digits)}]`;
}

function equation({ weights, value: [value] }) {
  const terms = Object.entries(weights).map(([agent, weight]) => {
    const size = number(Math.abs(weight), 4);
    return `${weight < 0 ? "−" : "+"} ${size === "1" ? "" : `${size}\u00a0`}r(${agent})`;
  });
  return `${terms.join(" ").replace(/^\+ /, "")} =\u00a0${number(value)}`;
}

function leakLines(verdict) {
  const sums = verdict.protected.length - verdict.free_dimensions;
  if (sums <= 0) return [];
  if (verdict.leaks) {
    const joint = verdict.leaks.filter(({ weights }) => Object.keys(weights).length > 1);
    return joint.map((leak) => `Learns ${equation(leak)}`);
  }
  const what = verdict.groups ? counted(sums, "group sum") : counted(sums, "weighted sum");
  return [`Learns ${what} of the protected references.`];
}

/** Hidden is no third verdict beside protected and exposed, so it is not counted with them. */
function hiddenLines(hidden, { exposed }) {
  if (!hidden.size) return [];
  const caught = exposed.filter((agent) => hidden.has(agent)).length;
  const unheard = `${counted(hidden.size, "agent is", "agents are")} hidden: never heard`;
  if (!caught) return [`${unheard}, which does not mean safe.`];
  if (hidden.size === 1) return [`${unheard}, and still exposed.`];
  return [`${unheard}, yet ${counted(caught, "of them is", "of them are")} exposed.`];
}

export async function checkAverage(call, { scenario, attacker, bounds }, algorithm) {
  const size = scenario.graph.nodes.length;
  const verdict = await call("privacy-check", {
    ...scenario,
    algorithm,
    attacker,
    ...(size <= MOST_INTERVALS && { bounds }),
    ...(size <= MOST_WRITTEN_OUT && { include_leaks: true }),
  });
  const hidden = new Set(algorithm === "masked" ? [] : verdict.hidden); // masks do not rest on it
  const agents = mapOf(verdict.agents);
  const kinds = ["protected", "exposed"];
  return {
    summary: kinds.map((kind) => `${verdict[kind].length}\u00a0${kind}`).join(" · "),
    lines: [
      `Exposed: ${listed(verdict.exposed, 8)}`,
      ...leakLines(verdict),
      ...hiddenLines(hidden, verdict),
    ],
    warnings: verdict.warnings,
    caveats: verdict.assumptions,
    standing(agent) {
      const found = agents.get(agent);
      const { status, reason, witness, lower, upper } = found;
      const unheard = hidden.has(agent);
      const figure = status === "attacker" ? "" : intervalText(found);
      const covered = witness && witness !== agent ? ` Agent ${witness} covers it.` : "";
      const narrowed = figure && ` The attacker narrows its reference to ${figure}.`;
      return {
        status,
        hidden: unheard,
        label: unheard ? `${status}${status === "exposed" ? " though" : ","} hidden` : status,
        figure,
        reason: reason + covered + narrowed,
        record: { status, lower: lower?.[0], upper: upper?.[0], reason },
      };
    },
  };
}

export async function auditAverage(call, { scenario: { graph } }, algorithm) {
  const audit = await call("privacy-audit", { graph, algorithm });
  const agents = mapOf(audit.agents);
  return {
    summary: `${audit.exposed.length} of ${agents.size} exposed to some single agent`,
    lines: [`Exposed: ${listed(audit.exposed, 8)}`],
    warnings: audit.warnings,
    caveats: [
      "Starts and masks are secret, and the attacker knows nobody's reference beforehand.",
      "A protected agent is safe from any one attacker, not from several together. Sums of references still leak.",
    ],
    standing(agent) {
      const { exposed_to: exposers, smallest_coalition: coalition } = agents.get(agent);
      const status = exposers.length ? "exposed" : "protected";
      const together = status === "protected" && coalition.length > 0;
      return {
        status,
        label: status,
        exposers,
        figure: together ? `but not from ${coalition.length} together` : "",
        reason: together
          ? `Together, ${named(coalition)} expose it.`
          : `It is exposed to ${named(exposers)}.`,
        record: {
          status,
          exposed_to: exposers.join(", "),
          smallest_coalition: coalition.join(", "),
        },
      };
    },
  };
}

// The verdict in words: each agent's standing, and the table of them.

import { byId, html, number } from "./dom.js";

const MOST_ROWS = 3000;

/** A function from an agent to its standing. Without a verdict, only attackers have a status. */
export function standings(study, verdict) {
  const hidden = new Set(verdict?.hidden);
  return (agent) => {
    const found = verdict?.agents[agent];
    const status = found?.status ?? (study.attackers.has(agent) ? "attacker" : "");
    const label = hidden.has(agent) ? `${status}, hidden` : status;
    const interval = status === "attacker" ? "" : intervalText(found);
    const witness = found?.witness && found.witness !== agent ? ` Witness: ${found.witness}.` : "";
    const reason = (found?.reason ?? "") + witness;
    const narrowed = interval && ` The attacker narrows its value to ${interval}.`;
    const sentence = `Agent ${agent}${label && `: ${label}`}. ${reason}${narrowed}`;
    return { status, hidden: hidden.has(agent), label, interval, reason, sentence };
  };
}

function intervalText(found) {
  if (!found?.lower) return "";
  const [[lower], [upper]] = [found.lower, found.upper];
  if (lower !== null && lower === upper) return `exactly ${number(lower)}`;
  return `[${lower === null ? "−∞" : number(lower)}, ${upper === null ? "∞" : number(upper)}]`;
}

export class AgentTable {
  #rows = new Map();

  constructor(study, onToggle, onEdit) {
    const body = byId("agents");
    body.replaceChildren();
    for (const agent of study.graph.nodes.slice(0, MOST_ROWS)) {
      const attacks = html("input", { type: "checkbox" });
      attacks.addEventListener("change", () => onToggle(agent));
      const value = html("input", {
        type: "number",
        step: "any",
        "aria-label": `Value of ${agent}`,
      });
      value.value = study.values.get(agent);
      value.addEventListener("change", () => {
        if (Number.isFinite(value.valueAsNumber)) onEdit(agent, value.valueAsNumber);
        else value.value = study.values.get(agent);
      });
      const [status, interval, reason] = ["status", "interval", "reason"].map((name) =>
        html("td", { class: name }),
      );
      const name = html(
        "th",
        { scope: "row", title: agent },
        html("label", {}, attacks, " ", agent),
      );
      body.append(html("tr", {}, name, html("td", {}, value), status, interval, reason));
      this.#rows.set(agent, { attacks, status, interval, reason });
    }
    if (study.graph.nodes.length > MOST_ROWS) {
      const note = `Only the first ${MOST_ROWS} agents are listed. The curl command gives all.`;
      body.prepend(html("tr", {}, html("td", { colspan: 5, class: "note" }, note)));
    }
  }

  showVerdict(standing) {
    for (const [agent, row] of this.#rows) {
      const { status, label, interval, reason } = standing(agent);
      row.attacks.checked = status === "attacker";
      row.status.className = `status ${status}`;
      row.status.textContent = label;
      row.interval.textContent = interval;
      row.reason.textContent = reason;
    }
  }
}

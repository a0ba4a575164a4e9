// Judging a dispatch, against chosen attackers or against anyone. verdict.js defines a finding.
// What the service lists as exposed is a lower bound, so nothing here is ever called safe.

import { counted, listed, mapOf, named, number } from "./dom.js";

const MAY_LEAK = "may leak";
const SHOWN_WITH_THE_DISPATCH = ["lines_overloaded", "price_undefined"];

export const sellersOf = (problem) => new Set(problem.generators.map((unit) => unit.agent));

/** `costs` and `loads` map each exposed agent to the sentence that says how. */
function finding(result, problem, { costs, loads, own = [], exposers }) {
  const sellers = sellersOf(problem);
  const loadsMw = mapOf(problem.loads_mw);
  const adjustable = (unit) => unit.min_mw === undefined || unit.min_mw !== unit.max_mw;
  const bidders = sellersOf({ generators: problem.generators.filter(adjustable) });
  const others = [...bidders].filter((agent) => !own.includes(agent)).length;
  const unfinished = result.converged ? "" : " before the dispatch gave up";
  return {
    summary: `${costs.size} of ${counted(others, "cost")} exposed${unfinished}`,
    lines: [
      costs.size ? `Costs at ${listed([...costs.keys()], 6)}` : "None is singled out.",
      ...(loads.size ? [`Loads at ${listed([...loads.keys()], 6)}`] : []),
    ],
    warnings: result.warnings.filter(({ code }) => !SHOWN_WITH_THE_DISPATCH.includes(code)),
    standing(agent) {
      const attacks = own.includes(agent);
      const word = (holds, exposed) => {
        if (!holds) return undefined;
        return (attacks && "attacker's own") || (exposed.has(agent) && "exposed") || MAY_LEAK;
      };
      const [cost, load] = [word(bidders.has(agent), costs), word(loadsMw.get(agent), loads)];
      const fixed = sellers.has(agent) ? "fixed output" : ""; // no price moves it
      const unlisted = cost === MAY_LEAK && "Its cost is not singled out, but may still leak.";
      return {
        status: (attacks && "attacker") || (costs.has(agent) && "exposed") || "",
        label: (attacks && "attacker") || (cost && `cost ${cost}`) || fixed,
        exposers: exposers?.costs.get(agent),
        reason: [costs.get(agent), unlisted, loads.get(agent)].filter(Boolean).join(" "),
        record: {
          cost,
          cost_exposed_to: exposers?.costs.get(agent)?.join(", "),
          load,
          load_exposed_to: exposers?.loads.get(agent)?.join(", "),
        },
      };
    },
  };
}

function recoveredText(rises) {
  if (!rises?.length) return "The attacker can single out its output.";
  const rise = rises.reduce((a, b) => (b.rise_mw > a.rise_mw ? b : a));
  const prices = `${number(rise.from_price, 7)} and ${number(rise.to_price, 7)}`;
  return `The attacker works out that it adds ${number(rise.rise_mw)} MW between the prices ${prices}.`;
}

export async function checkDispatch(call, { problem, attacker }, algorithm) {
  const result = await call("dispatch", { ...problem, algorithm, attacker });
  const { privacy } = result;
  const recovered = mapOf(privacy.supply_recovered);
  const found = finding(result, problem, {
    costs: new Map(privacy.costs_exposed.map((id) => [id, recoveredText(recovered.get(id))])),
    loads: new Map(privacy.loads_exposed.map((id) => [id, "Its load is exposed."])),
    own: attacker.agents,
  });
  const joint = privacy.groups.filter((group) => group.length > 1);
  if (joint.length) {
    const sizes = listed(
      joint.map((group) => String(group.length)),
      6,
    );
    found.lines.push(
      `Sees the joint supply of ${counted(joint.length, "group")} (${sizes} generators).`,
    );
  }
  return { ...found, caveats: privacy.disclosed };
}

export async function auditDispatch(call, { problem }, algorithm) {
  const audit = await call("dispatch/audit", { ...problem, algorithm });
  const exposers = { costs: mapOf(audit.costs_exposed_to), loads: mapOf(audit.loads_exposed_to) };
  const told = (secret, lists) =>
    new Map([...lists].map(([id, by]) => [id, `Its ${secret} is exposed to ${named(by)}.`]));
  const [costs, loads] = [told("cost", exposers.costs), told("load", exposers.loads)];
  return {
    ...finding(audit, problem, { costs, loads, exposers }),
    caveats: [
      "Each attacker acts alone, follows the protocol, and knows where the generators and loads are. Starts and masks are secret.",
      "A cost that is not listed may still leak: to several agents together, or to one who knows the generators' sizes.",
    ],
  };
}

// The service's messages, reworded for the explorer. They are written for callers of the API, and
// name its fields, query options and routes. Here each becomes the control that stands for it, or
// is said to need the API. A user's names come in quotes, and pass untouched.

import { byId } from "./dom.js";

const quote = (text) => `“${text}”`;
const either = new Intl.ListFormat("en", { type: "disjunction" });

/** Fields and routes, other than the options for reading a file, and what the page calls them. */
const CONTROLS = new Map([
  ["algorithm", quote("Algorithm")],
  ["attacker", "the chosen attackers"],
  ["attacker.knows_initial_states", quote("starts and masks are public")],
  ["knows_initial_states", quote("starts and masks are public")],
  ["bounds", quote("Known bounds")],
  ["lower", quote("from")],
  ["upper", quote("to")],
  ["references", "the references"],
  ["line_limits", quote("keep to line limits")],
  ["coalition_size", quote("Harden against")],
  ["/v1/privacy-check", quote("Chosen attackers")],
  ["/v1/privacy-audit", quote("Audit: anyone")],
  ["/v1/dispatch", quote("Dispatch")],
  ["/v1/dispatch/audit", `${quote("Audit: anyone")} under ${quote("Dispatch")}`],
  ["/v1/graphs/harden", quote("Harden")],
]);

const PARTS = new RegExp(
  [
    /(?<name>(?<![\w`])(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"))/,
    /(?<flag> \((?:on the command line, )?--[^)]*\))/,
    /(?<verb>\b(?:[Ss]et|[Gg]ive) )?`?\?(?<option>\w+)=(?<value>\w+)`?/,
    /(?<set>\b[Ss]et) `(?<field>\w+)` to (?<to>`\w+`|true|false)/,
    /(?<leave>\b[Ll]eave) `(?<left>\w+)` out/,
    /`(?<switch>directed)`(?= if )/,
    /(?<check>`directed` in the result)/,
    /`(?<part>\w+)` in (?<whole>\/v1[\w/-]*\w)/,
    /(?<lead>\b(?:[Gg]ive|[Gg]ive its|one with) )?`(?<term>[^`]+)`(?<idle> has no meaning)?/,
    /(?<route>\/v1\/[\w/-]*\w)/,
    /(?:the limit |(?<=past ))(?<limit>max|deadline)_[a-z_]+(?: = (?<size>[\d,.]*\d))?/,
    /(?<variable>\bPRIVCON_[A-Z_]+)/,
    /(?<post>\bPOST\b)/,
  ]
    .map((part) => part.source)
    .join("|"),
  "g",
);

const labelOf = (control) => control.parentNode.firstChild.textContent.trim();
const optionOf = (control, value) => [...(control?.options ?? [])].find((o) => o.value === value);
const like = (verb, word) => (/^[A-Z]/.test(verb) ? word[0].toUpperCase() + word.slice(1) : word);

/** One message, and what its parts have referred to so far. */
class Rewording {
  #message;
  #aboutFile;
  #lacking = new Set();
  #reading; // the last control that was named under "How … is read"

  constructor(message, path) {
    [this.#message, this.#aboutFile] = [message, path.includes("/import")];
  }

  #lack(name) {
    this.#lacking.add(quote(name));
    return quote(name);
  }

  #readingControl(name) {
    const control = byId("reading").elements.namedItem(name);
    if (!control || control.parentNode.hidden) return undefined;
    return (this.#reading = control);
  }

  /** About a file, a term that is not used `asOption` is the file's own text, such as a column. */
  #term(term, asOption) {
    const control = asOption && this.#readingControl(term);
    if (control) return quote(labelOf(control));
    if (this.#aboutFile) return quote(optionOf(this.#reading, term)?.text ?? term);
    if (optionOf(byId("settings").elements.algorithm, term)) return quote(term);
    return CONTROLS.get(term) ?? this.#lack(term);
  }

  #setting(verb, name, value) {
    if (name === "line_limits") {
      return `${like(verb, value === "enforce" ? "tick" : "clear")} ${CONTROLS.get(name)}`;
    }
    const control = this.#readingControl(name) ?? byId("settings").elements.namedItem(name);
    const choice = control?.options ? optionOf(control, value)?.text : control && value;
    const lead = (word) => (verb ? `${like(verb, word)} ` : "");
    if (choice) return lead("choose") + quote(`${labelOf(control)}: ${choice}`);
    return lead("set") + this.#lack(`${name}=${value}`);
  }

  #unsetting(verb, name) {
    const control = this.#readingControl(name);
    if (control?.options) return this.#setting(verb, name, "");
    if (control || CONTROLS.has(name)) return `${like(verb, "clear")} ${this.#term(name, true)}`;
    return `${verb} ${this.#lack(name)} out`;
  }

  #part(found) {
    if (found.name) return found.name;
    if (found.flag) return "";
    if (found.option) return this.#setting(found.verb, found.option, found.value);
    if (found.field) return this.#setting(found.set, found.field, found.to.replaceAll("`", ""));
    if (found.part) return `${this.#lack(found.part)} in ${found.whole}`;
    if (found.left) return this.#unsetting(found.leave, found.left);
    if (found.switch) return this.#setting("", found.switch, "true");
    if (found.check) return "the arrows in the drawing";
    if (found.term) {
      const { lead = "", term, idle = "" } = found;
      return lead + this.#term(term, lead || idle) + idle;
    }
    if (found.route) return CONTROLS.get(found.route) ?? this.#lack(found.route);
    if (found.limit) {
      const unit = found.limit === "deadline" ? " seconds" : "";
      return `the service's limit${found.size ? ` of ${found.size}${unit}` : ""}`;
    }
    if (found.variable) return `the service's setting ${found.variable}`;
    return "Send";
  }

  get text() {
    const sentences = [this.#message.replace(PARTS, (...match) => this.#part(match.at(-1)))];
    if (this.#reading) sentences.push(`See ${quote(byId("how-read").textContent)}, below.`);
    if (this.#lacking.size) {
      const names = either.format(this.#lacking);
      sentences.push(`The explorer has no control for ${names}: that needs the API.`);
    }
    return sentences.join(" ");
  }
}

const reworded = (message, path) => new Rewording(message, path).text;

/** The answer to a call of this `path`, with its warnings and assumptions reworded. */
export function rewordedAnswer(answer, path) {
  for (const warning of answer.warnings) warning.detail = reworded(warning.detail, path);
  for (const texts of [answer.assumptions, answer.privacy?.disclosed]) {
    texts?.forEach((text, n) => (texts[n] = reworded(text, path)));
  }
  return answer;
}

/** A refusal's message. A pointer into the request becomes the name of the place. */
export function rewordedProblem({ detail, errors: [fault] = [] }, path) {
  if (!fault?.pointer || !detail.startsWith(`${fault.pointer}: `)) return reworded(detail, path);
  const [, field, key = ""] = fault.pointer.split("/");
  const agent = key.replaceAll("~1", "/").replaceAll("~0", "~");
  const place = field === "references" ? `The reference of ${agent}` : CONTROLS.get(field);
  return `${place ?? `In the ${field}`}: ${reworded(fault.detail, path)}`;
}

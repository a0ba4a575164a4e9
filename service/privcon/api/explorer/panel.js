// A section of the page: its calls, their curl commands, and what it has to say.

import { curlCommand, post } from "./api.js";
import { byId, clipped, html } from "./dom.js";

const LONGEST_SHOWN_COMMAND = 20000;

export class Panel {
  #root;
  #pending = new AbortController();

  constructor(id) {
    this.#root = byId(id);
  }

  #part(name) {
    return this.#root.querySelector(`.${name}`);
  }

  /** Drop what is shown and whatever is still on its way, so that no stale answer stays. */
  clear() {
    this.#pending.abort();
    this.#pending = new AbortController();
    this.#root.setAttribute("aria-busy", "false");
    for (const name of ["messages", "plots", "commands"]) this.#part(name)?.replaceChildren();
  }

  /** Clear the panel and run `work`, which gets a function that calls the API. */
  async show(work) {
    this.clear();
    const { signal } = this.#pending;
    const call = async (path, body, { quiet = [] } = {}) => {
      if (!(body instanceof Blob)) this.#addCommand(curlCommand(path, body));
      const answer = await post(path, body, signal);
      for (const { code, detail } of answer.warnings) {
        if (!quiet.includes(code)) this.say(detail, "warning");
      }
      return answer;
    };
    this.#root.setAttribute("aria-busy", "true");
    try {
      await work(call);
    } catch (error) {
      if (!signal.aborted) this.say(error.message, "error");
    }
    if (!signal.aborted) this.#root.setAttribute("aria-busy", "false");
  }

  say(text, kind = "plain") {
    const messages = this.#part("messages");
    if ([...messages.children].some((shown) => shown.textContent === text)) return;
    messages.append(html("p", { class: kind, ...(kind === "error" && { role: "alert" }) }, text));
  }

  plot(...figures) {
    this.#part("plots").append(...figures);
  }

  #addCommand(command) {
    const commands = this.#part("commands");
    if (!commands) return;
    if (!commands.firstChild) commands.append(html("details", {}, html("summary", {}, "curl")));
    const text = html("pre", { tabindex: 0 }, clipped(command, LONGEST_SHOWN_COMMAND));
    const copy = html("button", { type: "button" }, "Copy");
    copy.addEventListener("click", async () => {
      try {
        await navigator.clipboard.writeText(command);
        copy.textContent = "Copied";
      } catch {
        text.textContent = command; // the clipboard needs HTTPS or localhost
        getSelection().selectAllChildren(text);
        copy.textContent = "Press Ctrl+C";
      }
    });
    commands.firstChild.append(html("div", {}, text, copy));
  }
}

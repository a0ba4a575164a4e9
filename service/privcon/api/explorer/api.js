// Calling the public API.

import { byId } from "./dom.js";
import { rewordedAnswer, rewordedProblem } from "./wording.js";

const MOST_REMEMBERED = 24;
const remembered = new Map(); // by request, least recently asked first

const address = (path) => new URL(`v1/${path}`, document.baseURI).href;

async function send(path, body, signal) {
  const key = byId("key").value.trim();
  let response;
  try {
    response = await fetch(address(path), {
      method: "POST",
      headers: key ? { Authorization: `Bearer ${key}` } : {},
      body,
      signal,
    });
  } catch {
    signal.throwIfAborted();
    throw new Error("The service did not answer. Is it still running?");
  }
  const answer = await response.json().catch(() => null);
  signal.throwIfAborted();
  if (response.ok && answer) return rewordedAnswer(answer, path);
  if (response.status === 401) {
    byId("key-field").hidden = false;
    throw new Error("This service needs its API key. Enter it above.");
  }
  if (answer?.detail) throw new Error(rewordedProblem(answer, path));
  throw new Error(`The service answered with HTTP ${response.status}.`);
}

function remember(path, text) {
  const name = `${byId("key").value} ${path} ${text}`;
  let call = remembered.get(name);
  if (!call || call.failed || (call.control.signal.aborted && !call.done)) {
    const control = new AbortController();
    call = { control, waiting: 0, answer: send(path, text, control.signal) };
    call.answer.then(
      () => (call.done = true),
      () => (call.failed = true),
    );
  }
  remembered.delete(name);
  remembered.set(name, call);
  if (remembered.size > MOST_REMEMBERED) remembered.delete(remembered.keys().next().value);
  return call;
}

/**
 * POST an object as JSON, or a file as it is. A failure throws an error. Errors and warnings
 * are in the explorer's words.
 *
 * Equal requests share one answer, which callers must not change. So a change of view neither
 * repeats a slow call nor restarts it. A call that nobody waits for any more is cancelled.
 */
export async function post(path, body, signal) {
  signal.throwIfAborted();
  if (body instanceof Blob) return send(path, body, signal);
  const call = remember(path, JSON.stringify(body));
  const leave = () => setTimeout(() => --call.waiting || call.control.abort());
  call.waiting++;
  signal.addEventListener("abort", leave);
  const answer = await call.answer;
  signal.throwIfAborted();
  return answer;
}

/** The answer, or the error if the service refused. */
export async function refusalOr(answer) {
  try {
    return await answer;
  } catch (error) {
    if (error.name === "AbortError") throw error;
    return error;
  }
}

/** The same call for a shell. The key itself is never written out. */
export function curlCommand(path, body) {
  const key = byId("key").value ? ' -H "Authorization: Bearer $PRIVCON_API_KEY"' : "";
  return `curl -sS '${address(path)}'${key} --data-binary @- <<'JSON'\n${JSON.stringify(body)}\nJSON\n`;
}

// Calling the public API.

import { byId } from "./dom.js";

const address = (path) => new URL(`v1/${path}`, document.baseURI).href;

/** POST an object as JSON, or a file as it is. A failure throws an error in plain words. */
export async function post(path, body, signal) {
  const key = byId("key").value.trim();
  let response;
  try {
    response = await fetch(address(path), {
      method: "POST",
      headers: key ? { Authorization: `Bearer ${key}` } : {},
      body: body instanceof Blob ? body : JSON.stringify(body),
      signal,
    });
  } catch {
    signal?.throwIfAborted();
    throw new Error("The service did not answer. Is it still running?");
  }
  const answer = await response.json().catch(() => null);
  signal?.throwIfAborted();
  if (response.ok && answer) return answer;
  if (response.status === 401) throw new Error("This service needs its API key. Enter it above.");
  throw new Error(answer?.detail ?? `The service answered with HTTP ${response.status}.`);
}

/** The same call for a shell. The key itself is never written out. */
export function curlCommand(path, body) {
  const key = byId("key").value ? ' -H "Authorization: Bearer $PRIVCON_API_KEY"' : "";
  return `curl -sS '${address(path)}'${key} --data-binary @- <<'JSON'\n${JSON.stringify(body)}\nJSON\n`;
}

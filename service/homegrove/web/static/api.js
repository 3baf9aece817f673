// The gateway. Addresses are relative, so the page works under any path.

async function call(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error("The server cannot be reached.");
  }
  const body = await response.json().catch(() => null);
  options?.signal?.throwIfAborted();
  if (response.ok && body) return body;
  throw new Error(body?.error?.message ?? `The server answered with status ${response.status}.`);
}

const post = (path, body, { headers, signal }) =>
  call(path, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
    signal,
  });

export const loadCity = () => call("v1/city");
export const loadStreets = () => call("v1/streets");
export const search = (request, signal) => post("v1/search", request, { signal });

const QUARTER_HOUR_MS = 15 * 60_000;

/** Publishes an update that lasts a quarter of an hour; with `undo`, one that is over at once. */
export function publish(token, subject, { undo = false } = {}) {
  const now = Date.now();
  const update = {
    ...subject,
    observed_at: new Date(now),
    expires_at: new Date(undo ? now : now + QUARTER_HOUR_MS),
  };
  return post("v1/traffic", update, { headers: { Authorization: `Bearer ${token}` } });
}

/** Calls `onEvent(event, isSnapshot)`. Each connection starts with a snapshot. */
export function followTraffic(onEvent) {
  const source = new EventSource("v1/traffic");
  let isSnapshot = true;
  source.onopen = () => (isSnapshot = true);
  source.onmessage = ({ data }) => {
    onEvent(JSON.parse(data), isSnapshot);
    isSnapshot = false;
  };
  // The browser reconnects by itself, except after an error status.
  source.onerror = () => {
    if (source.readyState === EventSource.CLOSED) setTimeout(followTraffic, 5000, onEvent);
  };
}

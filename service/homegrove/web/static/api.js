// The gateway. Addresses are relative, so the page works under any path.

const QUARTER_HOUR_MS = 15 * 60_000;
const RETRY_MS = 5000;
/** Only this code says that a watch is over. A proxy answers 404 too, while no gateway is up. */
const GONE = "unknown_watch";
export const MOST_IN_A_REPLY = 100;

async function call(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error("The server cannot be reached.");
  }
  const body = await response.json().catch(() => null);
  options?.signal?.throwIfAborted();
  if (response.ok && (body || response.status === 204)) return body;
  const message = body?.error?.message ?? `The server answered with status ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status, code: body?.error?.code });
}

const post = (path, body, { headers, signal } = {}) =>
  call(path, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
    signal,
  });

export const loadCity = () => call("v1/city");
export const complete = (q) => call(`v1/places?${new URLSearchParams({ q, limit: 6 })}`);
export const readSheet = (file) => call("v1/sheets", { method: "POST", body: file });
export const saveWatch = (request) => post("v1/watches", { search: request });
export const deleteWatch = (id) => call(`v1/watches/${id}`, { method: "DELETE" }).catch((error) => error.code === GONE || Promise.reject(error));

/** More homes than a reply holds are asked for in parts. One that moves between two of those comes once. */
export async function search(request, signal) {
  if (!(request.limit > MOST_IN_A_REPLY)) return post("v1/search", request, { signal });
  const found = new Map();
  for (let offset = 0; ; offset += MOST_IN_A_REPLY) {
    const reply = await search({ ...request, offset, limit: Math.min(MOST_IN_A_REPLY, request.limit - offset) }, signal);
    for (const result of reply.results) found.set(result.home.id, result);
    if (reply.results.length < MOST_IN_A_REPLY || offset + MOST_IN_A_REPLY >= request.limit) return { ...reply, results: [...found.values()] };
  }
}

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

/**
 * Follows server-sent events until `signal` aborts, and calls `on[name](data)` for each.
 * A hidden page lets go of its connection, since a browser has only six for all its tabs.
 */
export function follow(path, on, signal = new AbortController().signal) {
  let source, after;
  function connect() {
    source?.close();
    if (document.hidden || signal.aborted) return;
    const opened = (source = new EventSource(after ? `${path}?${new URLSearchParams({ after })}` : path));
    for (const [name, handle] of Object.entries(on)) {
      source.addEventListener(name, (event) => {
        after = event.lastEventId || after;
        handle(event.data && JSON.parse(event.data));
      });
    }
    // The browser reconnects by itself, except after an error status.
    source.onerror = async () => {
      if (opened.readyState !== EventSource.CLOSED) return;
      if (!(await isGone(path))) setTimeout(connect, RETRY_MS);
      else if (!signal.aborted) on.end?.();
    };
  }
  document.addEventListener("visibilitychange", connect, { signal });
  signal.addEventListener("abort", connect);
  connect();
}

async function isGone(path) {
  const response = await fetch(path).catch(() => null);
  if (response?.status === 404) return (await response.json().catch(() => null))?.error?.code === GONE;
  response?.body?.cancel();
  return false;
}

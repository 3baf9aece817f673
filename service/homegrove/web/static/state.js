// The search, as it lives in the URL, and the requests that it stands for.

const WALK_M_A_MINUTE = 80;
const DEFAULTS = {
  lambda: 0.33, mode: "areas", heat: false, commute: false, walk: 0,
  unsure: "", chance: 50, confidence: 90, work: null, start: null,
};

function readPlace(text) {
  const [lat, lon] = (text ?? "").split(",").map(parseFloat);
  return Number.isFinite(lat) && Number.isFinite(lon) ? { lat, lon } : null;
}

export function readUrl(example) {
  const query = new URLSearchParams(location.search);
  const number = (name, least, most) => {
    const value = parseFloat(query.get(name));
    return value >= least && value <= most ? value : DEFAULTS[name];
  };
  return {
    needs: query.has("need") ? [...new Set(query.getAll("need").filter(Boolean))] : example,
    lambda: number("lambda", 0, 1),
    mode: ["homes", "errands"].find((mode) => mode === query.get("mode")) ?? DEFAULTS.mode,
    heat: query.has("heat"),
    commute: query.has("commute"),
    walk: number("walk", 0, 600),
    unsure: query.get("unsure") ?? "",
    chance: number("chance", 1, 100),
    confidence: number("confidence", 1, 100),
    work: readPlace(query.get("work")),
    start: readPlace(query.get("start")),
    listings: null,
  };
}

export function writeUrl(state) {
  const query = new URLSearchParams((state.needs.length ? state.needs : [""]).map((n) => ["need", n]));
  for (const [name, usual] of Object.entries(DEFAULTS)) {
    const value = state[name];
    if (value === usual) continue;
    query.set(name, typeof value === "object" ? `${value.lat},${value.lon}` : value);
  }
  history.replaceState(null, "", `?${query}`);
}

/** Whether scores are of a walk past the needs, and not of a tree that joins them. */
export const isWalk = (state) =>
  state.mode === "errands" || (state.mode === "homes" && state.commute && Boolean(state.work));

export const isUnsure = (state) => !isWalk(state) && state.needs.includes(state.unsure);
export const canMapHeat = (state) => !isUnsure(state) && (state.mode !== "errands" || Boolean(state.work));

/** What makes a spot good: shared by the ranking, the heat map and a clicked spot. */
function scoring(state) {
  const work = state.work && { ...state.work, name: "Work" };
  const request = { needs: [...state.needs], lambda: state.lambda };
  if (isWalk(state)) return work ? { ...request, to: work } : request;
  if (isUnsure(state)) {
    request.needs[state.needs.indexOf(state.unsure)] = { kind: state.unsure, chance: state.chance / 100 };
    request.confidence = state.confidence / 100;
  }
  if (work) request.needs.push(work);
  return request;
}

const filters = (state) => (state.walk && !isWalk(state) ? { max_walk_m: state.walk * WALK_M_A_MINUTE } : {});

export function mainRequest(state) {
  if (state.mode === "errands") return spotRequest(state, state.start);
  const request = { ...scoring(state), ...filters(state) };
  if (state.mode === "areas") return { ...request, limit: 5 };
  return { ...request, kind: "homes", limit: state.listings ? 50 : 10, listings: state.listings?.rows };
}

export const heatRequest = (state) => ({ ...scoring(state), ...filters(state), kind: "heat" });

export const spotRequest = (state, place) =>
  isWalk(state)
    ? { ...scoring(state), kind: "errands", from: place }
    : { ...scoring(state), kind: "homes", listings: [{ id: "spot", ...place }] };

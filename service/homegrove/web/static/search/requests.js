// The requests that a state stands for.

import { MOST_IN_A_REPLY } from "../api.js";

export const WORK = "Work";
const TRIPS_TO_WORK = 5;
const MOST_AREAS = 50;
const M_A_DEGREE = 111_195;
const SPREAD_PARTS = 30;

export const isRange = (wish) => wish?.constructor === Object;
export const ranksHomes = ({ mode }) => mode !== "areas" && mode !== "errands";
export const hasWishes = (state) => state.needs.length > 0 || (Boolean(state.work) && !isWalk(state));

/** Whether scores are of one walk past the needs. */
export const isWalk = (state) =>
  state.mode === "errands" || (ranksHomes(state) && state.commute && Boolean(state.work) && state.by === "walk");

export const isUnsure = (state) => !isWalk(state) && state.needs.some(({ kind }) => kind === state.unsure);
export const isByTrips = (state, city) => city.has_noise && ranksHomes(state) && !isWalk(state) && !isUnsure(state);

const position = ({ lat, lon }) => ({ lat, lon });
const workOf = (state) => ({ ...position(state.work), name: WORK });
const travelOf = (state, city) => ({ arrive_by: state.arrive, day: state.day || city.transit_days[0] });

/** What makes a place good, and with `limits` which places count: shared by every request. */
function scoring(state, city, { limits }) {
  const byTrips = isByTrips(state, city);
  const wish = (minutes, weight) => ({ ...(limits && minutes !== null && { max_min: minutes }), ...(byTrips && { weight }) });
  const request = {
    needs: state.needs.map(({ kind, minutes, trips }) => ({
      kind,
      ...wish(minutes, trips),
      ...(isUnsure(state) && kind === state.unsure && { chance: state.chance / 100 }),
    })),
    // With no weight on length, a tree would wander for miles.
    lambda: byTrips ? state.lambda : Math.max(state.lambda, 0.01),
    travel: travelOf(state, city),
  };
  if (byTrips) request.rank_by = "trips";
  if (isUnsure(state)) request.confidence = state.confidence / 100;
  if (limits && state.noise !== null && city.has_noise) request.max_noise_db = state.noise;
  if (state.work && isWalk(state) && state.by === "walk") request.to = workOf(state);
  else if (state.work && !isWalk(state)) request.needs.push({ ...workOf(state), by: state.by, ...wish(state.minutes, TRIPS_TO_WORK) });
  return request;
}

const limited = (state, city) => ({ ...scoring(state, city, { limits: true }), ...(state.within && { within: { box: state.within } }) });

function spacing({ south, west, north, east }) {
  const across = Math.hypot(north - south, (east - west) * Math.cos((south * Math.PI) / 180)) * M_A_DEGREE;
  return Math.max(1, Math.min(800, Math.round(across / SPREAD_PARTS)));
}

/** The rows of a sheet, with only those columns that the filter reads. Text is in no range. */
const listingsOf = (sheet, filter) =>
  sheet.rows.map(({ row, lat, lon, address, placedAt, attributes }) => ({
    id: row, lat, lon, address: placedAt ?? address,
    attributes: Object.fromEntries(Object.entries(filter).map(([name, wish]) =>
      [name, isRange(wish) && typeof attributes[name] !== "number" ? null : attributes[name]])),
  }));

/** How many results a state shows at most. An area takes the room of two homes, and a person's list begins with a hundred. */
export function wanted({ mode, shown }) {
  if (mode === "areas") return Math.min(MOST_AREAS, Math.ceil(shown / 2));
  return Math.max(Math.ceil(shown), mode === "sheet" ? MOST_IN_A_REPLY : 0);
}

export function mainRequest(state, city, sheet) {
  if (state.mode === "errands") return { ...scoring(state, city, { limits: false }), kind: "errands", from: position(state.start) };
  if (state.mode === "areas") return { ...limited(state, city), limit: wanted(state) };
  const request = { ...limited(state, city), kind: "homes", filter: state.filter, limit: wanted(state) };
  if (state.mode === "sheet") return { ...request, listings: listingsOf(sheet, state.filter) };
  if (state.spread) request.spacing_m = spacing(state.within ?? city.box);
  return { ...request, source: state.mode === "listings" ? "listings" : "city" };
}

export const watchRequest = (state, city) =>
  ({ ...limited(state, city), filter: state.mode === "listings" ? state.filter : {}, include: [] });

/** Scores places whether or not they keep the limits. The id of each is its index. */
export function placesRequest(state, city, places) {
  const asHomes = state.mode === "errands" ? { ...state, mode: "homes" } : state;
  const listings = places.map((place, id) => ({ id, ...position(place), address: (place.label ?? "").slice(0, 200) }));
  return { ...scoring(asHomes, city, { limits: false }), kind: "homes", listings, limit: places.length };
}

/** Some of the live listings, if there are any. */
export const sampleRequest = (city) =>
  ({ kind: "homes", source: "listings", needs: city.example.slice(0, 1), rank_by: "trips", lambda: 1, limit: MOST_IN_A_REPLY, include: [] });

/** The layers that a state can have, by name. */
export const layersOf = (state, city) => ({
  ...(city.has_noise && { noise: "Road noise" }),
  ...(state.work && { work: "Minutes to work" }),
  ...(hasWishes(state) && !isUnsure(state) && state.mode !== "errands" && { score: "Best places" }),
});

/** For the part of the map that is in `view`; for the whole city if that is null. */
export function layerRequest(state, city, view) {
  if (!(state.layer in layersOf(state, city))) return null;
  const grid = { kind: "heat", ...(view && { within: { box: view }, grid: "within" }) };
  if (state.layer === "score") return { ...scoring(state, city, { limits: true }), ...grid };
  if (state.layer === "noise") return { needs: city.example.slice(0, 1), rank_by: "trips", lambda: 0, ...grid };
  return { needs: [{ ...workOf(state), by: state.by }], travel: travelOf(state, city), rank_by: "trips", lambda: 1, ...grid };
}

/** The change of state that a reply's hint asks for. */
export function loosened(state, hint) {
  const patch = { needs: [...state.needs], filter: { ...state.filter } };
  for (const { limit, need_index: at, attribute, value } of [hint, ...(hint.also ?? [])]) {
    if (limit === "max_min" && at < state.needs.length) patch.needs[at] = { ...state.needs[at], minutes: value };
    else if (limit === "max_min") patch.minutes = value;
    else if (limit === "max_noise_db") patch.noise = value;
    else if (limit === "within") patch.within = null;
    else if (value === null) delete patch.filter[attribute];
    else patch.filter[attribute] = value;
  }
  return patch;
}

// The search, which lives in the URL: a link shares it, and Back undoes a change.

import { MODES } from "../words.js";

export const PAGE = 10;
export const MOST_SHOWN = 1000;

const numbers = (text) => text.split(",").map(parseFloat);
const number = (usual, least, most) => ({
  usual,
  read: (text) => (parseFloat(text) >= least && parseFloat(text) <= most ? parseFloat(text) : usual),
});
const oneOf = (usual, ...others) => ({ usual, read: (text) => (others.includes(text) ? text : usual) });
const flag = (usual) => ({ usual, read: (text) => text !== "false" });
const anyText = { usual: "", read: (text) => text };
const place = {
  usual: null,
  read(text) {
    const [lat, lon] = numbers(text);
    return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon, label: text.split(",").slice(2).join(",") } : null;
  },
  write: ({ lat, lon, label }) => (label ? [lat, lon, label] : [lat, lon]).join(","),
};
const box = {
  usual: null,
  read(text) {
    const [south, west, north, east] = numbers(text);
    return south < north && west < east ? { south, west, north, east } : null;
  },
  write: ({ south, west, north, east }) => [south, west, north, east].join(","),
};
const conditions = {
  usual: {},
  read(text) {
    try {
      return Object.fromEntries(Object.entries(JSON.parse(text)));
    } catch {
      return {};
    }
  },
  write: JSON.stringify,
};

const FIELDS = {
  // No `mode` means the best that the city has.
  mode: oneOf("", "listings", "homes", "sheet", "areas", "errands"),
  lambda: number(0.33, 0, 1),
  work: place,
  by: oneOf("walk", ...Object.keys(MODES)),
  minutes: number(null, 0, 600),
  arrive: { usual: "09:00", read: (text) => (/^([01]\d|2[0-3]):[0-5]\d$/.test(text) ? text : "09:00") },
  day: oneOf("", "weekday", "saturday", "sunday"),
  noise: number(null, 1, 200),
  filter: conditions,
  within: box,
  spread: flag(true),
  commute: flag(false),
  unsure: anyText,
  chance: number(50, 1, 100),
  confidence: number(90, 1, 100),
  start: place,
  layer: oneOf("", "score", "noise", "work"),
  spot: place,
  home: anyText,
  shown: number(PAGE, 1, MOST_SHOWN),
};
/** What is only looked at. A change of anything else is a new search. */
const VIEW = ["layer", "spot", "home", "shown"];

/** As on the command line: `childcare<5*3` is at most 5 minutes away, and 3 trips a week. */
function readNeed(text, most) {
  const [, kind, minutes, trips] = text.match(/^(.*?)(?:<(\d+(?:\.\d+)?))?(?:\*(\d+))?$/s);
  return { kind, minutes: minutes ? Number(minutes) : most, trips: trips ? Number(trips) : 1 };
}

const writeNeed = ({ kind, minutes, trips }) => `${kind}${minutes === null ? "" : `<${minutes}`}${trips === 1 ? "" : `*${trips}`}`;

export function readState(search, example) {
  const query = new URLSearchParams(search);
  const state = Object.fromEntries(
    Object.entries(FIELDS).map(([name, { usual, read }]) => [name, query.has(name) ? read(query.get(name)) : usual]),
  );
  // `walk` and `heat` are in links that people have kept.
  const most = Number(query.get("walk")) || null;
  const needs = query.has("need") ? query.getAll("need").filter(Boolean) : example;
  state.needs = [...new Map(needs.map((text) => readNeed(text, most)).map((need) => [need.kind, need])).values()];
  if (query.has("heat")) state.layer = "score";
  return state;
}

export function writeState(state) {
  const query = new URLSearchParams((state.needs.length ? state.needs.map(writeNeed) : [""]).map((need) => ["need", need]));
  for (const [name, { usual, write = String }] of Object.entries(FIELDS)) {
    if (JSON.stringify(state[name]) !== JSON.stringify(usual)) query.set(name, write(state[name]));
  }
  return `?${query}`;
}

export function patched(state, patch) {
  const isNewSearch = Object.keys(patch).some((name) => !VIEW.includes(name));
  const isOtherStock = "mode" in patch && patch.mode !== state.mode;
  return { ...state, ...(isNewSearch && { home: "", shown: PAGE }), ...(isOtherStock && { filter: {} }), ...patch };
}

// A result in words.

import { button, el, span } from "../dom.js";
import { WORK } from "../search/requests.js";
import { MODES, calm, capitalised, cellText, fieldName, isPrice, linkIn, minutes, minutesOf, noiseLevel, noiseWord, percent, whole } from "../words.js";

const FIRST_FACTS = 5;

/** What names a result from one reply to the next. */
export const keyOf = ({ home, centre }) => (home ? `${home.id}` : `${centre.lat},${centre.lon}`);

export const isWork = ({ need, name }) => need === WORK || name === WORK;
export const workFirst = (facilities) => facilities.toSorted((a, b) => isWork(b) - isWork(a));
export const needName = (facility) => (isWork(facility) ? WORK : capitalised(facility.need));

/** Only http and https links open. They show their host, since the text is a stranger's. */
export function cell(name, value) {
  const url = linkIn(value);
  if (!url) return cellText(name, value);
  return el("a", { href: url.href, target: "_blank", rel: "noopener noreferrer" }, url.host.replace(/^www\./, ""));
}

/** Prices first, and links however many others there are. */
export function facts(attributes, most = FIRST_FACTS) {
  const all = Object.entries(attributes).filter(([, value]) => value !== null && value !== "");
  const shown = all.sort(([a], [b]) => isPrice(b) - isPrice(a)).filter(([, value], at) => at < most || linkIn(value));
  const fact = ([name, value]) =>
    span(isPrice(name) ? "price" : "", !linkIn(value) && `${fieldName(name)} `, el("b", {}, cell(name, value)));
  return shown.length > 0 && el("p", { className: "facts" }, ...shown.map(fact));
}

const figure = (amount, label, className = "") => el("li", { className }, el("b", {}, amount), " ", span("", label));

function noiseFigure({ noise_db: decibels, quieter_than_percent: quieter }) {
  if (decibels === undefined) return figure(percent(quieter), "have more traffic");
  return figure(`${whole(decibels)} dB`, noiseWord(decibels), `noise level-${noiseLevel(decibels)}`);
}

/** The minutes to each need, work first, and the noise. */
export function figures(result) {
  const isErrand = result.walk_min !== undefined;
  const trips = isErrand ? [] : workFirst(result.facilities);
  return el("ul", { className: "figures" },
    isErrand && figure(minutes(result.walk_min), "On foot, in all"),
    ...trips.map((met) => figure(minutes(minutesOf(met)), needName(met))),
    noiseFigure(result.quiet));
}

export function wayTo(facility) {
  const lines = (facility.legs ?? []).filter(({ by }) => by === "transit").map(({ mode, line }) => `${mode} ${line}`);
  if (lines.length) return capitalised(lines.join(", then "));
  if (isWork(facility)) return capitalised(MODES[facility.by === "bike" ? "bike" : "walk"]);
  return `${calm(facility.name) || "Unnamed"}, ${whole(facility.walk_m)}\u00a0m`;
}

/** Where each trip goes, and how sure the figures are. */
export function details(result) {
  const { quieter_than_percent: quieter, basis } = result.quiet;
  const unsure = (result.coverage ?? []).filter(({ probability }) => probability < 1);
  const line = (name, text) => el("div", {}, el("dt", {}, name), el("dd", {}, text));
  return el("dl", { className: "details" },
    ...result.facilities.map((met) => line(needName(met), wayTo(met))),
    ...unsure.map(({ need, probability }) => line("Chance", `${Math.floor(100 * probability + 1e-9)}% sure of ${need}`)),
    line("Road noise", `${quieter >= 50 ? `Quieter than ${percent(quieter)}` : `Louder than ${percent(100 - quieter)}`} of the city${basis === "measured" ? ", by counted traffic" : ""}`));
}

/** `rivals` names what `better_than_percent` is of. A city's own records show only once it is chosen. */
export function card(result, { rank, isChosen, isNew, rivals, isRecord, star, choose }) {
  const title = button("title", span("rank", `${rank}`), null, { name: `choose ${keyOf(result)}`, ariaExpanded: isChosen });
  title.append(span("name", calm(result.label)));
  const attributes = result.home?.attributes ?? {};
  const record = isRecord && isChosen && facts(calmed(attributes), Infinity);
  const item = el("li", { className: `card ${isChosen ? "chosen" : ""}` },
    el("div", { className: "heading" }, el("h3", {}, title), isNew && span("new", "New"), star),
    result.better_than_percent !== undefined && el("p", { className: "verdict" }, `Better than ${percent(result.better_than_percent)} of ${rivals}`),
    figures(result),
    !isRecord && facts(attributes, isChosen ? Infinity : FIRST_FACTS),
    isReworded(result.home) && el("p", { className: "remark" }, `Taken to be ${calm(result.home.matched)}`),
    isChosen && details(result),
    record && el("div", { className: "record" }, el("p", { className: "remark" }, "The building, as the city's own data describes and scores it"), record));
  item.onclick = ({ target }) => target.closest("a, .star") || choose();
  return item;
}

/** Whether an address was taken for one that is written otherwise. */
const isReworded = (home) => Boolean(home?.matched) && home.matched.toLowerCase() !== home.address.toLowerCase();

export const calmed = (attributes) =>
  Object.fromEntries(Object.entries(attributes).map(([name, value]) => [name, typeof value === "string" ? calm(value) : value]));

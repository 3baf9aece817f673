// The rows of a person's list that their limits and filters keep out, each with the reason.

import { MOST_IN_A_REPLY } from "../api.js";
import { byId, el, fill } from "../dom.js";
import { Asker } from "../search/asker.js";
import { isRange, placesRequest } from "../search/requests.js";
import { calm, cellText, fieldName, whole } from "../words.js";
import { broken } from "./spot.js";

function meets(value, wish) {
  if (!isRange(wish)) return `${value}`.toLowerCase() === `${wish}`.toLowerCase();
  return typeof value === "number" && value >= (wish.min ?? -Infinity) && value <= (wish.max ?? Infinity);
}

function whyFiltered(name, value, wish) {
  if (value === null) return `${fieldName(name)} is empty.`;
  return `${fieldName(name)} is ${isRange(wish) && typeof value !== "number" ? `“${value}”, which is not a plain number` : cellText(name, value)}.`;
}

const isIn = ({ south, west, north, east }, { lat, lon }) => lat >= south && lat <= north && lon >= west && lon <= east;

/** `result` is the row's under no limits. */
function reasons({ attributes }, result, state) {
  const unmet = Object.entries(state.filter).filter(([name, wish]) => !meets(attributes[name], wish));
  return [
    ...unmet.map(([name, wish]) => whyFiltered(name, attributes[name] ?? null, wish)),
    ...(result ? broken(result, state) : []),
    ...(result && state.within && !isIn(state.within, result.centre) ? ["It is outside the area that you chose."] : []),
  ];
}

export class LeftOut {
  constructor(page) {
    this.page = page;
    this.asker = new Asker({ show: (reply, asked) => this.#draw(asked, reply?.results), fail: (_, asked) => this.#draw(asked) });
  }

  /** They are known once a reply holds all the rows that fit. */
  update(state, reply) {
    const isWhole = state.mode === "sheet" && reply && reply.results.length === reply.matching;
    const listed = new Set(isWhole ? [...reply.results.map(({ home }) => home.id), ...(reply.unplaced ?? []).map(({ id }) => id)] : []);
    const rows = isWhole ? (this.page.sheet.value?.rows ?? []).filter(({ row }) => !listed.has(row)) : [];
    const places = rows.slice(0, MOST_IN_A_REPLY).map((row) => ({ ...row, label: row.placedAt ?? row.address }));
    this.asker.forget();
    this.asker.ask(places.length ? { ...placesRequest(state, this.page.city, places), include: [] } : null, { rows, state });
  }

  #draw({ rows, state }, results = []) {
    const item = (row, at) => el("li", { className: "card" },
      el("strong", {}, `Row ${row.row}${row.address && `: ${calm(row.address)}`}`),
      el("p", { className: "remark" }, reasons(row, results.find(({ home }) => home.id === at), state).join(" ")));
    byId("left-out").hidden = !rows.length;
    fill(byId("left-out"),
      el("h2", {}, `${whole(rows.length)} ${rows.length === 1 ? "does" : "do"} not fit`),
      el("ul", {}, ...rows.slice(0, MOST_IN_A_REPLY).map(item)));
  }
}

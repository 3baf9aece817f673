// A filter for each attribute of the homes. Of the live listings, it knows only those that it has seen.

import { byId, el, fillOnce, numberIn, options, setValue, span } from "../dom.js";
import { isRange } from "../search/requests.js";
import { calm, cellText, fieldName, isPrice, linkIn } from "../words.js";

const MOST_CHOICES = 8;
const MOST_FILTERS = 8;
/** Text that the server reads as a number in a live listing, such as `$2,450`. */
const AMOUNT = /^\p{Sc}? ?-?\d[\d\s.,]*\p{Sc}?$/u;

export class Filters {
  /** By mode, and then by attribute, some of its values. */
  #seen = new Map();

  constructor(page) {
    this.page = page;
  }

  /** Takes note of the attributes of some homes. With `anew`, those are all that there are. */
  learn(mode, homes, { anew = false } = {}) {
    const seen = (!anew && this.#seen.get(mode)) || new Map();
    for (const [name, value] of homes.flatMap(({ attributes }) => Object.entries(attributes))) {
      const values = seen.get(name) ?? new Set();
      if (value !== null && values.size <= MOST_CHOICES) seen.set(name, values.add(value));
    }
    this.#seen.set(mode, seen);
  }

  show() {
    // A new field would lose what is being typed in the old one.
    if (document.activeElement?.isPending) return;
    const { mode, filter, noise } = this.page.state;
    const fields = this.#fields(mode, filter);
    fillOnce(byId("filters"), fields, () => fields.map(([name, choices]) => (choices ? this.#choice(name, choices) : this.#range(name))));
    const { elements } = byId("controls");
    for (const [name, choices] of fields) {
      if (choices) setValue(elements[`is ${name}`], name in filter ? JSON.stringify(filter[name]) : "");
      else for (const end of ["min", "max"]) setValue(elements[`${end} ${name}`], filter[name]?.[end]);
    }
    const set = [...(noise === null ? [] : ["Noise"]), ...Object.keys(filter).map(fieldName)];
    byId("filters-summary").textContent = set.join(", ");
  }

  /** Names, each with its choices, or with null for a range. One that is in force is always there. */
  #fields(mode, filter) {
    const fields = new Map();
    const isAmount = (value) => typeof value === "number" || (mode === "listings" && AMOUNT.test(value));
    for (const [name, values] of this.#seen.get(mode) ?? []) {
      const all = [...values];
      const isChoice = all.length > 1 && all.length <= MOST_CHOICES && all.every((value) => !linkIn(value) && `${value}`.length < 30);
      if (all.length && 2 * all.filter(isAmount).length >= all.length) fields.set(name, null);
      else if (isChoice) fields.set(name, all.sort());
    }
    const kept = new Map([...fields].sort(([a], [b]) => isPrice(b) - isPrice(a)).slice(0, MOST_FILTERS));
    for (const [name, wish] of Object.entries(filter)) {
      kept.set(name, isRange(wish) ? null : [...new Set([...(fields.get(name) ?? []), wish])]);
    }
    return [...kept];
  }

  #with(name, wish) {
    const filter = { ...this.page.state.filter, [name]: wish };
    if (wish === undefined) delete filter[name];
    return { filter };
  }

  #range(name) {
    const ends = [["min", "Least"], ["max", "Most"]].map(([end, word]) =>
      el("input", { type: "number", step: "any", name: `${end} ${name}`, placeholder: end, ariaLabel: `${word} ${name}` }));
    const wish = () => {
      const [min, max] = ends.map((end) => numberIn(end) ?? undefined);
      return this.#with(name, min === undefined && max === undefined ? undefined : { min, max });
    };
    for (const end of ends) this.page.bind(end, wish);
    return el("div", { className: "field" }, span("", fieldName(name)), ...ends);
  }

  #choice(name, values) {
    const labels = values.map((value) => el("option", { value: JSON.stringify(value) }, calm(`${cellText(name, value)}`)));
    const select = el("select", { name: `is ${name}` }, ...options({ "": "Any" }), ...labels);
    this.page.bind(select, () => this.#with(name, select.value ? JSON.parse(select.value) : undefined));
    return el("label", { className: "field" }, span("", fieldName(name)), select);
  }
}

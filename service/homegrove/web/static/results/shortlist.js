// Starred places, and their comparison under the present search.

import { button, byId, el, fill, span } from "../dom.js";
import { Asker } from "../search/asker.js";
import { Kept } from "../search/kept.js";
import { hasWishes, placesRequest } from "../search/requests.js";
import { calm, fieldName, isPrice, minutes, minutesOf, noiseWord, percent, whole } from "../words.js";
import { calmed, cell, needName, wayTo, workFirst } from "./cards.js";
import { broken } from "./spot.js";

const MOST = 20;

/** A key for a result of any source. Flats in one building are apart by their id. */
const placeKey = ({ centre, home }) => `${centre.lat},${centre.lon},${home?.id ?? ""}`;

/** A row of the table. `measure` gives a number, of which the least is best, and `words` its cell. */
function measured(title, results, measure, words) {
  const values = results.map((result) => result && measure(result));
  const known = values.filter(Number.isFinite);
  if (!known.length) return null;
  const isBest = (value) => value === Math.min(...known) && value < Math.max(...known);
  return row(title, values.map((value, at) => {
    if (!Number.isFinite(value)) return el("td", {}, "–");
    const [amount, remark] = words(results[at]);
    return el("td", { className: isBest(value) ? "best" : "" }, el("b", {}, amount), isBest(value) && span("unseen", " (best)"), " ", span("remark", remark));
  }));
}

const row = (title, cells) => el("tr", {}, el("th", { scope: "row" }, title), ...cells);

export class Shortlist {
  #kept;

  constructor(page) {
    this.page = page;
    this.#kept = new Kept(page.city, "shortlist", () => page.change({}, { move: null }));
    this.asker = new Asker({
      show: (reply, places) => this.#draw(places, reply),
      fail: (error) => fill(byId("table"), el("p", { className: "warning" }, error.message)),
    });
    byId("compare").onclick = () => {
      byId("comparison").showModal();
      this.update();
    };
    byId("close-comparison").onclick = () => byId("comparison").close();
  }

  get places() {
    return this.#kept.value ?? [];
  }

  /** The button that puts a result on the list, or takes it off. Only the cells of a city's own record are reworded. */
  star(result, { isRecord = false } = {}) {
    const cells = result.home?.attributes ?? {};
    const place = { key: placeKey(result), ...result.centre, label: calm(result.label), attributes: isRecord ? calmed(cells) : cells };
    const isOn = this.places.some(({ key }) => key === place.key);
    const toggle = () => (isOn ? this.#remove(place) : this.#kept.set([...this.places, place]));
    const isFull = !isOn && this.places.length >= MOST;
    return button("star", isOn ? "★" : "☆", toggle, {
      name: `star ${place.key}`, ariaLabel: `Shortlist ${place.label}`, ariaPressed: isOn,
      disabled: isFull, title: isFull ? `A shortlist has at most ${MOST} places` : "Shortlist",
    });
  }

  update() {
    const { places, page: { state, city } } = this;
    byId("compare").hidden = !places.length;
    byId("compare").textContent = `Compare ${places.length}`;
    if (!places.length) byId("comparison").close();
    if (!byId("comparison").open) return;
    // As homes, whatever is being looked at, so that they are held against the same.
    const request = hasWishes(state) && { ...placesRequest({ ...state, mode: "homes" }, city, places), include: [] };
    this.asker.forget();
    this.asker.ask(request || null, places);
  }

  #remove(place) {
    this.#kept.set(this.places.filter(({ key }) => key !== place.key));
  }

  #draw(places, reply) {
    const { state, city } = this.page;
    const results = places.map((_, id) => reply?.results.find(({ home }) => home.id === id));
    const needs = [...new Set(reply?.results.flatMap(({ facilities }) => workFirst(facilities).map(needName)))];
    const met = (result, need) => result.facilities.find((one) => needName(one) === need);
    const names = [...new Set(places.flatMap(({ attributes }) => Object.keys(attributes).filter((name) => attributes[name] !== null)))];
    const faults = results.map((result, id) => (result ? broken(result, state).join(" ") : reply?.unplaced?.find((one) => one.id === id)?.reason));
    const title = (place) => el("th", { scope: "col" }, span("name", place.label),
      button("link", "Remove", () => this.#remove(place), { name: place.key, ariaLabel: `Remove ${place.label}` }));
    const own = (name) => row(fieldName(name), places.map(({ attributes: { [name]: value = null } }) => el("td", {}, value === null ? "–" : cell(name, value))));
    fill(byId("table"), el("table", {},
      el("thead", {}, el("tr", {}, el("td"), ...places.map(title))),
      el("tbody", {},
        city.homes > 0 && measured("Better than", results, (result) => -result.better_than_percent, (result) => [percent(result.better_than_percent), "of homes"]),
        ...names.filter(isPrice).map(own),
        ...needs.map((need) => measured(need, results, (result) => Math.round(minutesOf(met(result, need))),
          (result) => [minutes(minutesOf(met(result, need))), wayTo(met(result, need))])),
        measured("Noise", results, ({ quiet }) => Math.round(quiet.noise_db), ({ quiet }) => [`${whole(quiet.noise_db)} dB`, noiseWord(quiet.noise_db)]),
        faults.some(Boolean) && row("Your limits on minutes and noise", faults.map((text) => el("td", { className: text ? "warning" : "" }, text || "All kept"))),
        ...names.filter((name) => !isPrice(name)).map(own))),
      names.length > 0 && el("p", { className: "remark" }, "Rents, scores and the like are a listing's or the city's own, as they were when you starred it."),
      this.#kept.warning());
  }
}

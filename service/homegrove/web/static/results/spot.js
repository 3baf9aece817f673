// A place that was looked up or clicked: how it ranks, and why. It follows the search as that changes.

import { button, byId, el, fill, fillOnce, showProblem } from "../dom.js";
import { Asker } from "../search/asker.js";
import { hasWishes, placesRequest } from "../search/requests.js";
import { calm, minutesOf, percent } from "../words.js";
import { details, figures, isWork, needName } from "./cards.js";

const NO_WISHES = "Add something to be near, to see how it ranks.";

/** The limits of a search that a result does not keep, in words. */
export function broken(result, state) {
  const most = (met) => (isWork(met) ? state.minutes : state.needs.find(({ kind }) => kind.toLowerCase() === met.need.toLowerCase())?.minutes);
  const walk = (met) => met.nearest?.walk_min ?? minutesOf(met);
  const far = result.facilities.filter((met) => walk(met) > (most(met) ?? Infinity));
  return [
    ...far.map((met) => `${needName(met)} is ${walk(met).toFixed(1)} min away, and you allow ${most(met)}.`),
    ...(result.quiet.noise_db > (state.noise ?? Infinity) ? [`It is louder than the ${state.noise} dB that you allow.`] : []),
  ];
}

export class Spot {
  /** Whether the map should show the walks of the next result. */
  wantsFrame = false;
  #result = null;
  #message = "";
  #actions = el("div", { className: "chips" });
  /** The share of homes that have longer trips. */
  #closer;

  constructor(page) {
    this.page = page;
    const take = (result, message) => {
      if (result && this.wantsFrame) page.view.showWalks(result);
      [this.#result, this.#message, this.wantsFrame] = [result, message, false];
      this.draw();
    };
    this.asker = new Asker({
      show: (reply) => take(reply?.results[0], reply ? reply.unplaced?.[0]?.reason : NO_WISHES),
      fail: (error) => take(null, error.message),
      onBusy: (isBusy) => (byId("spot").ariaBusy = isBusy),
    });
    const takeCloser = (reply) => {
      this.#closer = reply?.results?.[0]?.better_than_percent;
      this.draw();
    };
    this.byTripsAlone = new Asker({ show: takeCloser, fail: takeCloser });
    document.addEventListener("keydown", ({ key }) => key === "Escape" && page.state.spot && !byId("comparison").open && this.#close());
  }

  update({ isPassing }) {
    const { state, city } = this.page;
    const request = state.spot && hasWishes(state) ? placesRequest(state, city, [state.spot]) : null;
    if (JSON.stringify(this.place) !== JSON.stringify(state.spot)) {
      this.place = state.spot;
      this.#result = this.#closer = undefined;
      this.#message = request ? "Looking…" : NO_WISHES;
    }
    this.asker.ask(request, state, { isPassing });
    this.byTripsAlone.ask(request?.rank_by && city.homes ? { ...request, lambda: 1, include: [] } : null);
    this.draw();
  }

  draw() {
    const { page } = this;
    const { spot } = page.state;
    const result = spot && this.#result;
    byId("spot").hidden = !spot;
    page.view.showSpot(spot, result);
    if (!spot) return;
    fill(byId("spot"),
      el("div", { className: "heading" },
        el("h2", {}, spot.label || calm(result?.label ?? "This place")),
        result && page.shortlist.star({ ...result, home: null }),
        button("cross", "×", () => this.#close(), { name: "close", ariaLabel: "Close this place" })),
      ...(result ? [...this.#verdict(result), figures(result), details(result)] : [el("p", { className: "remark" }, this.#message)]),
      ...(result ? broken(result, page.state) : []).map((text) => el("p", { className: "warning" }, text)),
      this.#actions);
    this.drawActions();
  }

  /** Those of the demo depend on the tiles that the map has. */
  drawActions() {
    const { page } = this;
    const { spot } = page.state;
    if (!spot) return;
    const uses = [
      ["I work here", () => page.setWork({ ...spot, label: spot.label || calm(this.#result?.label ?? "") })],
      ["Errands from here", () => page.change({ start: spot, mode: "errands", spot: null })],
    ];
    const actions = [...(this.#result || this.#message === NO_WISHES ? uses : []), ...page.traffic.actionsAt(spot)];
    const chip = ([name, action]) => button("chip", name, () => Promise.resolve(action()).catch(showProblem), { name });
    fillOnce(this.#actions, [spot, actions.map(([name]) => name)], () => actions.map(chip));
  }

  #verdict({ better_than_percent: better, quiet }) {
    if (better === undefined || !this.page.city.homes) return [];
    const why = `Its trips are shorter than those of ${percent(this.#closer)} of homes, and it is quieter than ${percent(quiet.quieter_than_percent)}.`;
    return [el("p", { className: "verdict" }, `Better than ${percent(better)} of homes`), this.#closer !== undefined && el("p", { className: "why" }, why)];
  }

  #close() {
    if (byId("spot").contains(document.activeElement)) this.page.view.focus();
    this.page.change({ spot: null });
  }
}

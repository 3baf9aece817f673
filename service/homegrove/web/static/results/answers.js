// The ranking: asking for it, and showing it as cards and on the map.

import { button, byId, el, fill, isNarrow, showProblem } from "../dom.js";
import { Asker } from "../search/asker.js";
import { hasWishes, isByTrips, isWalk, loosened, mainRequest, ranksHomes, wanted } from "../search/requests.js";
import { MOST_SHOWN, PAGE } from "../search/state.js";
import { whole } from "../words.js";
import { card, keyOf } from "./cards.js";
import { download } from "./export.js";
import { LeftOut } from "./left-out.js";

/** The `shown` that follows a state's: a page more, and from ten pages on, ten more. */
function moreThan(state) {
  const shown = Math.max(state.shown, wanted(state));
  return Math.min(MOST_SHOWN, shown + (shown < 10 * PAGE ? PAGE : 10 * PAGE));
}

/** With spacing, fewer results than match may ever come. */
function hasMore(state, { results, matching = Infinity }) {
  const isFull = results.length >= wanted(state);
  return isFull && results.length < Math.min(matching, wanted({ ...state, shown: moreThan(state) }));
}

function status({ mode, work, by }, { results, matching }, sheet) {
  const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
  if (mode === "errands") return work && by === "walk" ? "The best walk to work" : "The best round trip";
  if (mode === "areas") return results.length ? `The best ${results.length === 1 ? "area" : count(results.length, "area")}` : "No area fits";
  if (mode === "sheet") return `${whole(matching)} of your ${whole(sheet.rows.length)} ranked`;
  const noun = mode === "listings" ? "listing" : "home";
  return matching ? `${count(matching, noun)} ${matching === 1 ? "fits" : "fit"}` : `No ${noun} fits`;
}

function about(state, city) {
  if (state.mode === "errands") return "One walk past every need. Drag a pin to move it.";
  if (state.mode === "areas") return "An area is the quietest short stretch of streets that joins all your needs. It shows where to look, whatever is on offer.";
  if (isWalk(state)) return "Ranked by one walk to work, past every need.";
  if (!isByTrips(state, city)) return "Ranked by the streets that join each to your needs.";
  if (state.lambda === 0) return "Quietest first.";
  return state.lambda === 1 ? "Shortest trips first." : "Ranked by your trips and the noise at the door.";
}

export class Answers {
  results = [];
  trafficVersion = 0;
  /** The state that the results are for. */
  #asked;
  #move = null;
  #isPassing = false;
  #leftOut;

  constructor(page) {
    this.page = page;
    this.#leftOut = new LeftOut(page);
    this.asker = new Asker({
      show: (reply, state) => this.#take(reply, state),
      fail: (error, state) => {
        // Results that could not be brought up to date are still the best that is known.
        const isRefusal = error.code && error.code !== "slow_upload" && error.status < 429;
        if (isRefusal || state !== this.#asked) this.#take(null, state, "No results");
        showProblem(error, () => this.asker.again());
      },
      onBusy: (isBusy) => (byId("answers").ariaBusy = isBusy),
    });
    byId("export").onclick = () => download(this.results, this.#asked.mode === "sheet" ? page.sheet.value : null);
    byId("to-results").onclick = () => {
      byId("answers").focus({ preventScroll: true });
      byId("answers").scrollIntoView({ block: "start" });
    };
    byId("show-more").onclick = () => page.change({ shown: moreThan(page.state) }, { move: null });
  }

  get chosen() {
    return this.results.find((result) => keyOf(result) === this.page.state.home) ?? this.results[0];
  }

  /** `move` is "always" if the map should show the new results, or "ifHidden". */
  update({ move, isPassing }) {
    const { state, city, sheet } = this.page;
    const request = hasWishes(state) ? mainRequest(state, city, sheet.value) : null;
    [this.#move, this.#isPassing] = [move, isPassing];
    if (this.asker.ask(request, state, { isPassing })) return;
    this.draw();
    if (byId("answers").ariaBusy === "false") this.#moveMap();
  }

  draw() {
    const { page, results, chosen } = this;
    if (!this.#asked) return;
    const { mode } = this.#asked;
    const rivals = mode === "listings" ? "listings" : mode === "sheet" && !page.city.homes ? "your list" : "homes";
    fill(byId("cards"), ...results.map((result, index) => card(result, {
      rank: index + 1,
      isChosen: result === chosen,
      isNew: mode === "listings" && page.saved.isNew(result),
      rivals,
      isRecord: mode === "homes",
      star: result.home && page.shortlist.star(result, { isRecord: mode === "homes" }),
      choose: () => this.choose(result),
    })));
    page.view.showResults(results, chosen, (result) => this.choose(result), { isPassing: this.#isPassing });
  }

  choose(result) {
    this.page.change({ home: keyOf(result), spot: null });
    this.page.view.showWalks(result);
    this.#scrollToChosen();
  }

  #scrollToChosen() {
    byId("cards").querySelector(".chosen")?.scrollIntoView({ block: isNarrow() ? "start" : "nearest" });
  }

  #take(reply, state, otherwise = "Add something to be near") {
    const { page } = this;
    const isFirst = !this.#asked;
    [this.#asked, this.results] = [state, this.#withOwnCells(reply?.results ?? [], state)];
    this.trafficVersion = reply?.traffic_version ?? Infinity;
    if (state.mode === "listings") page.filters.learn(state.mode, this.results.map(({ home }) => home));
    page.filters.show();
    page.sheet.showFailed(state.mode === "sheet" ? (reply?.unplaced ?? []) : []);
    this.#leftOut.update(state, reply);

    byId("problem").hidden = true;
    byId("status").textContent = reply ? status(state, reply, page.sheet.value) : otherwise;
    Object.assign(byId("to-results"), { hidden: false, textContent: `${byId("status").textContent} ↓` });
    byId("about").textContent = this.results.length ? about(state, page.city) : "";
    byId("export").hidden = !this.results.length;
    byId("save").hidden = !reply || !ranksHomes(state) || state.mode === "sheet";
    byId("show-more").hidden = !reply || !hasMore(state, reply);
    const offer = (className, label, patch, more) => button(className, label, () => {
      byId("answers").focus({ preventScroll: true });
      page.change(patch());
    }, { name: label, ...more });
    const hidesNeighbours = state.spread && ["homes", "listings"].includes(state.mode) && this.results.length < reply?.matching;
    fill(byId("offers"),
      reply?.hint && offer("button primary", reply.hint.message, () => loosened(page.state, reply.hint)),
      state.within && state.mode !== "errands" && offer("chip", "Only in this area ×", () => ({ within: null }), { ariaLabel: "Only in this area: remove" }),
      hidesNeighbours && offer("chip", "Show close neighbours too", () => ({ spread: false })),
      ...(state.mode === "sheet" ? page.sheet.actions() : []));
    const notes = [
      isFirst && page.lacksLinkedList && "This link was for a list, which stays in the browser that made it. Ask for the file, and drop it here.",
      reply?.scores === "approximate" && "This order is approximate.",
      ...(state.mode === "sheet" ? page.sheet.notes() : []),
    ];
    fill(byId("notes"), ...notes.filter(Boolean).map((note) => el("p", { className: "remark" }, note)));
    this.draw();
    if (isFirst && state.home) return this.#showLinked(state);
    this.#moveMap();
  }

  /** A link names the home that its sender had chosen. */
  #showLinked({ home }) {
    if (this.chosen && keyOf(this.chosen) === home) {
      this.#move = null;
      this.page.view.showWalks(this.chosen);
      return this.#scrollToChosen();
    }
    byId("about").textContent = "The home that this link was for is no longer among these.";
    this.#moveMap();
  }

  #moveMap() {
    if (this.#move && this.results.length) this.page.view.showAll(this.results, { ifHidden: this.#move === "ifHidden" });
    this.#move = null;
  }

  /** An address shows as it was written, with its unit. A sheet's cells never left the browser. */
  #withOwnCells(results, { mode }) {
    const rows = new Map(mode === "sheet" ? this.page.sheet.value?.rows.map((row) => [row.row, row]) : []);
    return results.map(({ home, ...result }) => {
      const { address, attributes } = rows.get(home?.id) ?? home ?? {};
      return { ...result, label: address || result.label, home: home && { ...home, address, attributes } };
    });
  }
}

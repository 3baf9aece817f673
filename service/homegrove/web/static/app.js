// Ties the page together: one state, changed by patches, and shown by the form, the cards and the map.

import { loadCity, search } from "./api.js";
import { createControls } from "./controls/controls.js";
import { Filters } from "./controls/filters.js";
import { createFinder } from "./controls/finder.js";
import { byId, showProblem } from "./dom.js";
import { Heat } from "./map/heat.js";
import { CityMap } from "./map/map.js";
import { lonLat } from "./map/routes.js";
import { Traffic } from "./map/traffic.js";
import { Answers } from "./results/answers.js";
import { Saved } from "./results/saved.js";
import { Sheet } from "./results/sheet.js";
import { Shortlist } from "./results/shortlist.js";
import { Spot } from "./results/spot.js";
import { sampleRequest } from "./search/requests.js";
import { patched, readState, writeState } from "./search/state.js";
import { capitalised } from "./words.js";

const TYPING_MS = 350;
const LISTINGS_MS = 500;
const FRESH_MS = 60_000;

class Page {
  #hasListings;
  #listingsTimer;
  /** By mode, the filter that it last had. */
  #filters = new Map();

  /** `listings` are some of the live ones. */
  constructor(city, listings) {
    this.city = city;
    this.#hasListings = listings.length > 0;
    this.state = readState(location.search || (city.demo_token ? "?layer=noise" : ""), city.example);
    this.view = new CityMap(city, {
      spot: (place, how) => this.lookAt(place, { ...how, stays: true }),
      pinMoved: (patch) => this.change(patch, { move: null }),
      idle: () => city.demo_token && this.spot.drawActions(),
      moved: ({ byHand }) => {
        if (byHand) byId("search-here").hidden = this.state.mode === "errands";
        this.heat.update();
      },
    });
    this.filters = new Filters(this);
    this.filters.learn("listings", listings);
    this.filters.learn("homes", Object.entries(city.home_values).flatMap(([name, values]) => values.map((value) => ({ attributes: { [name]: value } }))));
    this.answers = new Answers(this);
    this.sheet = new Sheet(this);
    this.lacksLinkedList = this.state.mode === "sheet" && !this.sheet.value;
    this.shortlist = new Shortlist(this);
    this.saved = new Saved(this);
    this.spot = new Spot(this);
    this.heat = new Heat(this);
    this.traffic = new Traffic(this);
    this.showControls = createControls(this);

    createFinder(byId("look-up"), (place) => {
      byId("look-up").value = "";
      this.lookAt(place, { byKeyboard: true });
    });
    byId("search-here").onclick = () => {
      this.view.focus();
      byId("search-here").hidden = true;
      this.change({ within: this.view.box() }, { move: null });
    };
    setInterval(() => document.hidden || this.#refresh(), FRESH_MS);
    addEventListener("popstate", () => {
      byId("comparison").close();
      this.#show(readState(location.search, city.example), { move: "ifHidden" });
    });
    this.#show(this.state, { move: this.state.spot ? null : "always" });
    if (this.state.spot) this.view.frame([lonLat(this.state.spot)], 15);
    history.replaceState(null, "", writeState(this.state));
  }

  /** What can be looked for, by its `mode`; the first is the usual one. */
  modes() {
    return {
      ...((this.#hasListings || this.state.mode === "listings") && { listings: "Listings" }),
      ...(this.city.homes && { homes: "Homes" }),
      areas: "Areas",
      errands: "Errands",
      ...(this.sheet.value && { sheet: "My list" }),
    };
  }

  /** A change that `isPassing`, as of a slider that is still held, moves no map and makes no history. */
  change(patch, { isPassing = false, move = moveFor(patch) } = {}) {
    this.#filters.set(this.state.mode, this.state.filter);
    const filter = this.#filters.get(patch.mode);
    this.#show(patched(this.state, { ...(filter && { filter }), ...patch }), { isPassing, move: isPassing ? null : move });
    const query = writeState(this.state);
    if (!isPassing && query !== location.search) history.pushState(null, "", query);
  }

  /** Makes a field change the state by `patch()`: at once, or after a pause in the typing, until which it `isPending`. */
  bind(field, patch) {
    let timer;
    const commit = () => {
      clearTimeout(timer);
      field.isPending = false;
      if (!field.isConnected || !field.checkValidity()) return;
      // Leaving a field reports it once more, and new cards would then lose the click that left it.
      const isNews = writeState({ ...this.state, ...patch() }) !== location.search;
      if (isNews || field.type === "range") this.change(patch());
    };
    field.onchange = commit;
    field.oninput = () => {
      clearTimeout(timer);
      if (field.type === "range") this.change(patch(), { isPassing: true });
      field.isPending = field.type === "number";
      if (field.isPending) timer = setTimeout(commit, TYPING_MS);
    };
  }

  open(query) {
    this.change(readState(query, []), { move: "always" });
  }

  setWork(work) {
    const by = this.state.work || !this.city.transit_days.length ? this.state.by : "transit";
    this.change({ work, by, spot: null }, { move: "always" });
  }

  /** Unless the map `stays`, it goes there. */
  lookAt(spot, { byKeyboard = false, stays = false } = {}) {
    this.change({ spot });
    this.spot.wantsFrame = !stays;
    if (stays) byId("map-hint").hidden = true;
    else this.view.frame([lonLat(spot)], 15);
    if (byKeyboard) byId("spot").focus({ preventScroll: true });
    byId("answers").scrollTop = 0;
    byId("spot").scrollIntoView({ block: "start" });
  }

  askAgain() {
    this.shortlist.update();
    return Promise.all([this.answers.asker, this.spot.asker, this.spot.byTripsAlone, this.heat.asker].map((asker) => asker.again()));
  }

  /** There are listings that the page has not shown. */
  onListings() {
    this.#hasListings = true;
    this.#listingsTimer ??= setTimeout(() => {
      this.#listingsTimer = null;
      this.showControls();
      if (this.state.mode === "listings") this.answers.asker.again();
    }, LISTINGS_MS);
  }

  async #refresh() {
    if (this.state.mode === "listings") this.answers.asker.again();
    else if (!this.#hasListings && (await someListings(this.city)).length) this.onListings();
  }

  #show(state, how) {
    const { city, view } = this;
    this.state = state;
    if (!(state.mode in this.modes())) {
      // A filter is for the homes of one mode.
      if (state.mode) state.filter = {};
      state.mode = Object.keys(this.modes())[0];
    }
    if (state.by === "transit" && !city.transit_days.length) state.by = "walk";
    if (state.mode === "errands") state.start ??= this.answers.chosen?.centre ?? state.work ?? middleOf(city.box);
    this.answers.update(how);
    this.spot.update(how);
    this.heat.update(how);
    if (how.isPassing) return;
    this.showControls();
    this.filters.show();
    this.saved.show();
    this.shortlist.update();
    view.showPins({ work: ["Work", state.work], start: ["Start", state.mode === "errands" && state.start] });
    view.showOnly("needs", "kind", state.needs.flatMap(({ kind }) => city.aliases[kind] ?? kind));
  }
}

/** If no worker answers, the search itself says so. */
const someListings = (city) => search(sampleRequest(city)).then(({ results }) => results.map(({ home }) => home), () => []);

const middleOf = ({ south, west, north, east }) => ({ lat: (south + north) / 2, lon: (west + east) / 2 });

/** The map shows all the results of a new kind of search, and otherwise moves only to keep the best in view. */
function moveFor(patch) {
  if ("mode" in patch || "within" in patch) return "always";
  return Object.keys(patch).every((name) => ["layer", "spot", "home"].includes(name)) ? null : "ifHidden";
}

async function start() {
  const city = await loadCity();
  document.title = `Homegrove: ${capitalised(city.name)}`;
  byId("city-name").textContent = city.name;
  byId("credits").textContent = [...city.attribution, city.tiles?.attribution, "Drawn with MapLibre"].filter(Boolean).join(" · ");
  for (const skip of document.querySelectorAll(".skip")) skip.onclick = () => byId(skip.dataset.to).focus();
  new Page(city, await someListings(city));
}

start().catch((error) => {
  byId("status").textContent = "The city did not load";
  showProblem(error, () => location.reload());
});

// The saved search: a watch on the live listings, and what it has been told.

import { deleteWatch, follow, saveWatch } from "../api.js";
import { button, byId, el, fill, isNarrow, showProblem } from "../dom.js";
import { Kept } from "../search/kept.js";
import { watchRequest } from "../search/requests.js";
import { patched, writeState } from "../search/state.js";
import { calm, capitalised } from "../words.js";
import { facts, figures, keyOf } from "./cards.js";

const MOST_SEEN = 2000;

function headline(news) {
  const counts = ["new", "changed"].map((change) => [news.filter((match) => match.change === change).length, change]);
  const parts = counts.filter(([count]) => count).map((part) => part.join(" "));
  return parts.length ? `Saved search: ${parts.join(", ")}` : "Watching for new listings";
}

export class Saved {
  #kept;
  #following = new AbortController();
  /** By listing, its last match, oldest first. A stream starts at the watch's beginning, so a reload gets them again. */
  #news = new Map();
  #remark = "";
  #showsAll = false;

  constructor(page) {
    this.page = page;
    this.#kept = new Kept(page.city, "watch", () => this.#follow());
    byId("save").onclick = () => this.#save().catch(showProblem);
    this.#follow();
  }

  isNew(result) {
    return this.#news.get(keyOf(result))?.change === "new";
  }

  show() {
    const { page } = this;
    const watch = this.#kept.value;
    const isThisOne = watch && JSON.stringify(watchRequest(page.state, page.city)) === watch.request;
    byId("save").disabled = isThisOne;
    byId("save").textContent = isThisOne ? "Saved" : watch ? "Save this instead" : "Save search";
    byId("saved").hidden = !watch && !this.#remark;
    const remark = this.#remark && el("p", { className: "remark" }, this.#remark);
    if (!watch) return fill(byId("saved"), remark);
    const news = [...this.#news.values()].reverse();
    const room = ["listings", "homes"].includes(page.state.mode) ? (isNarrow() ? 1 : 2) : 0;
    const clear = () => this.#kept.set({ ...watch, seen: [...(watch.seen ?? []), ...news.map(({ id }) => id)].slice(-MOST_SEEN) });
    const toggle = () => {
      this.#showsAll = !this.#showsAll;
      this.show();
    };
    fill(byId("saved"),
      el("div", { className: "heading" },
        el("strong", {}, headline(news)),
        !isThisOne && button("link", "Open", () => page.open(watch.search), { name: "open" }),
        button("link", "Stop", () => this.#stop().catch(showProblem), { name: "stop" })),
      el("p", { className: "remark" }, `${watch.title}. It runs until ${new Date(watch.expires_at).toLocaleDateString("en", { dateStyle: "medium" })}.`),
      remark,
      this.#kept.warning(),
      el("ul", {}, ...news.slice(0, this.#showsAll ? undefined : room).map((match) => this.#item(match))),
      el("div", { className: "chips" },
        news.length > room && button("link", this.#showsAll ? "Fewer" : `Show ${room ? "all " : ""}${news.length}`, toggle, { name: "all" }),
        news.length > 0 && button("link", "Mark as seen", clear, { name: "seen" })));
  }

  #item({ change, result }) {
    const look = () => this.page.lookAt({ ...result.centre, label: calm(result.label) });
    return el("li", { className: "card" },
      el("div", { className: "heading" },
        button("title", calm(result.label), look, { name: `news ${keyOf(result)}` }),
        el("span", { className: "new" }, capitalised(change)),
        this.page.shortlist.star(result)),
      figures(result),
      facts(result.home.attributes));
  }

  async #save() {
    const { state, city } = this.page;
    const [request, old] = [watchRequest(state, city), this.#kept.value];
    const wishes = [...(state.work ? ["work"] : []), ...state.needs.map(({ kind }) => kind)];
    const search = writeState(patched(state, { mode: "listings", spot: null }));
    byId("answers").focus({ preventScroll: true });
    byId("save").disabled = true;
    try {
      const watch = await saveWatch(request);
      this.#kept.set({ ...watch, request: JSON.stringify(request), search, title: `Near ${wishes.join(", ")}` });
    } finally {
      this.show();
    }
    if (old) await deleteWatch(old.id);
  }

  async #stop() {
    this.#following.abort();
    await deleteWatch(this.#kept.value.id).catch((error) => {
      this.#follow();
      throw error;
    });
    this.#kept.set(null);
  }

  #follow() {
    this.#following.abort();
    [this.#following, this.#news, this.#remark] = [new AbortController(), new Map(), ""];
    const tell = (remark) => {
      this.#remark = remark;
      this.show();
    };
    const on = {
      message: (match) => this.#hear(match),
      gap: () => tell("Some older news may be missing; the search itself shows all that fits."),
      end: () => {
        this.#kept.set(null);
        tell("Your saved search has ended. Save it again to go on.");
      },
    };
    if (this.#kept.value) follow(`v1/watches/${this.#kept.value.id}/matches`, on, this.#following.signal);
    this.show();
  }

  #hear(match) {
    const key = keyOf(match.result);
    const wasNew = this.#news.get(key)?.change === "new";
    this.#news.delete(key);
    if (match.change !== "gone" && !this.#kept.value?.seen?.includes(match.id)) this.#news.set(key, wasNew ? { ...match, change: "new" } : match);
    this.page.onListings();
    this.show();
  }
}

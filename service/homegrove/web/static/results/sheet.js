// A person's own spreadsheet: taking it in, and putting right the rows that failed.

import { readSheet } from "../api.js";
import { button, byId, el, fillOnce, showProblem } from "../dom.js";
import { Kept } from "../search/kept.js";
import { calm, capitalised, whole } from "../words.js";

const MOST_BYTES = 900_000;
const MOST_FAILED = 20;

export class Sheet {
  #kept;

  constructor(page) {
    this.page = page;
    this.#kept = new Kept(page.city, "sheet", () => {
      this.#offerFilters();
      page.answers.asker.forget();
      page.change({}, { move: "always" });
    });
    this.#offerFilters();
    byId("sheet-file").onchange = ({ target }) => {
      this.#read(target.files[0]);
      target.value = "";
    };
    for (const type of ["dragover", "dragleave", "drop"]) {
      document.addEventListener(type, (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        document.body.classList.toggle("dropping", type === "dragover");
        if (type === "drop") this.#read(event.dataTransfer.files[0]);
      });
    }
  }

  /** Its `name`, `rows` and `notes`; null if there is none. */
  get value() {
    return this.#kept.value;
  }

  notes() {
    return (this.value?.notes ?? []).map((note) => `${capitalised(note)}.`.replace(/\.+$/, "."));
  }

  actions() {
    return this.value ? [button("chip", `${this.value.name} ×`, () => this.#kept.set(null), { name: "forget", ariaLabel: `${this.value.name}: forget it` }), this.#kept.warning()] : [];
  }

  showFailed(unplaced) {
    const rest = unplaced.length - MOST_FAILED;
    byId("failed").hidden = !unplaced.length;
    const addresses = unplaced.slice(0, MOST_FAILED).map(({ id }) => this.#row(id)?.address);
    fillOnce(byId("failed"), [unplaced, addresses], () => [
      ...unplaced.slice(0, MOST_FAILED).map((one) => this.#failed(one)),
      rest > 0 && el("li", { className: "remark" }, `${whole(rest)} more rows were not ranked.`),
    ]);
  }

  #row(number) {
    return this.value?.rows.find(({ row }) => row === number);
  }

  #failed({ id, reason, candidates = [] }) {
    const row = this.#row(id);
    if (!row) return null;
    const replace = (...rows) => {
      byId("answers").focus({ preventScroll: true });
      this.#kept.set({ ...this.value, rows: this.value.rows.flatMap((one) => (one.row === id ? rows : one)) });
    };
    const correct = (address) => replace({ row: id, address, attributes: this.#row(id).attributes });
    const input = el("input", { type: "text", name: `row ${id}`, value: row.address, maxLength: 200, required: true, ariaLabel: `Address of row ${id}` });
    const onsubmit = (event) => {
      event.preventDefault();
      correct(input.value);
    };
    return el("li", { className: "card" },
      el("div", { className: "heading" }, el("strong", {}, `Row ${id} is not ranked`), button("link", "Leave it out", () => replace())),
      el("p", { className: "remark" }, row.fault ?? reason),
      el("div", { className: "chips" }, ...candidates.map((label) => button("chip", calm(label), () => correct(label)))),
      el("form", { onsubmit }, input, el("button", { className: "button" }, "Try this")));
  }

  #offerFilters() {
    this.page.filters.learn("sheet", this.value?.rows ?? [], { anew: true });
  }

  async #read(file) {
    if (!file) return;
    try {
      if (file.size > MOST_BYTES) throw new Error(`The file is over ${MOST_BYTES / 1000} kB. Leave out pictures, or some columns.`);
      const sheet = await readSheet(file);
      this.#kept.set({ name: file.name, ...sheet });
      this.page.change({ mode: "sheet", filter: {}, within: null, spot: null }, { move: "always" });
      byId("answers").scrollIntoView({ block: "start" });
    } catch (error) {
      showProblem(error);
      byId("problem").scrollIntoView({ block: "nearest" });
    }
  }
}

// A person's own spreadsheet: taking it in, and putting right the rows that failed.

import { readSheet } from "../api.js";
import { button, byId, el, fillOnce, showProblem, span } from "../dom.js";
import { Kept } from "../search/kept.js";
import { calm, capitalised, whole } from "../words.js";
import { facts } from "./cards.js";

const MOST_BYTES = 900_000;
const [FIRST_FAILED, MOST_FAILED] = [2, 20];
const MOST_CANDIDATES = 3;

export class Sheet {
  #kept;
  #showsAll = false;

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
    if (!this.value) return [];
    const forget = () => confirm(`Forget ${this.value.name}, and the rows that you put right?`) && this.#kept.set(null);
    return [span("remark", this.value.name), button("link", "Forget this list", forget, { name: "forget" }), this.#kept.warning()];
  }

  showFailed(unplaced) {
    const shown = unplaced.slice(0, this.#showsAll ? MOST_FAILED : FIRST_FAILED);
    const rest = `${whole(unplaced.length - shown.length)} more ${unplaced.length - shown.length === 1 ? "row is" : "rows are"} not ranked`;
    const unfold = () => {
      this.#showsAll = true;
      this.showFailed(unplaced);
    };
    byId("failed").hidden = !unplaced.length;
    fillOnce(byId("failed"), [shown, rest, shown.map(({ id }) => this.#row(id)?.address)], () => [
      ...shown.map((one) => this.#failed(one)),
      shown.length < unplaced.length && el("li", { className: "remark" }, this.#showsAll ? rest : button("link", rest, unfold, { name: "more" })),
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
    // A place that is picked from the candidates only says where the row is; its address stays.
    const correct = (address, placedAt) => replace({ row: id, address, placedAt, attributes: this.#row(id).attributes });
    const { name: city } = this.page.city;
    const why = reason.replace(/ Did you mean .*/s, "").replace(` ${city} `, ` ${capitalised(city)} `);
    const input = el("input", { type: "text", name: `row ${id}`, value: row.address, maxLength: 200, required: true, ariaLabel: `Address of row ${id}` });
    const onsubmit = (event) => {
      event.preventDefault();
      correct(input.value);
    };
    return el("li", { className: "card" },
      el("div", { className: "heading" }, el("strong", {}, `Row ${id} is not ranked`), button("link", "Leave it out", () => replace())),
      el("p", { className: "remark" }, row.fault ?? why),
      !row.address && facts(row.attributes),
      el("div", { className: "chips" }, ...candidates.slice(0, MOST_CANDIDATES).map((label) => button("chip", calm(label), () => correct(row.address, label)))),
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

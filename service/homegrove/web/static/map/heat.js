// The layers that colour the map: noise, the minutes to work, and the best places. Each is a heat map.

import { byId, el, fill, span } from "../dom.js";
import { Asker } from "../search/asker.js";
import { layerRequest } from "../search/requests.js";
import { MODES, NOISE_LEVELS } from "../words.js";

/** The most that each band holds, its label, and its colour as red, green, blue and opacity. */
const band = (most, label, ...colour) => ({ most, label, colour });
const NOISE_COLOURS = [[70, 160, 120, 120], [170, 210, 140, 110], [250, 220, 110, 125], [240, 140, 70, 145], [190, 45, 70, 165]];
const TIME_COLOURS = [[95, 40, 140, 160], [160, 70, 165, 140], [220, 115, 160, 125], [245, 170, 150, 115], [250, 215, 165, 105]];
const SMOOTHING = 3;

/** Each gives the title and the bands for some costs, in rising order. */
const SCALES = {
  // By trips at lambda 0, a cost is (decibels - 35) / 4.
  noise: () => ["Road noise, dB", NOISE_LEVELS.map(([most], at) =>
    band((most + 0.5 - 35) / 4, most < Infinity ? `≤${most}` : "more", ...NOISE_COLOURS[at]))],
  work(costs, state) {
    const farthest = state.minutes ?? costs[Math.floor(0.8 * costs.length)] ?? 0;
    const step = [2, 3, 5, 7, 10, 15].find((one) => 5 * one >= farthest) ?? 20;
    return [`Minutes to work ${MODES[state.by]}`, TIME_COLOURS.map((colour, at) => band(step * (at + 1), `≤${step * (at + 1)}`, ...colour))];
  },
  score: (costs) => ["The best places in view", [[5, 8, 112, 74, 190], [15, 70, 165, 105, 160], [30, 150, 205, 135, 135], [50, 210, 230, 165, 110]]
    .map(([percent, ...colour]) => band(costs[Math.floor((percent / 100) * costs.length)], `top ${percent}%`, ...colour))],
};

function picture({ rows, columns, costs }, bands) {
  const image = new ImageData(columns, rows);
  costs.forEach((cost, cell) => cost === null || image.data.set(bands.find(({ most }) => cost <= most)?.colour ?? [], 4 * cell));
  const [cells, canvas] = [1, SMOOTHING].map((scale) => el("canvas", { width: scale * columns, height: scale * rows }));
  cells.getContext("2d").putImageData(image, 0, 0);
  Object.assign(canvas.getContext("2d"), { filter: "blur(1.5px)" }).drawImage(cells, 0, 0, canvas.width, canvas.height);
  return canvas;
}

function swatch({ label, colour: [red, green, blue, opacity] }) {
  const key = span("", label);
  key.style.borderColor = `rgb(${red} ${green} ${blue} / ${opacity / 200})`;
  return key;
}

export class Heat {
  constructor(page) {
    this.page = page;
    this.asker = new Asker({
      show: (reply, state) => this.#draw(reply, state),
      fail: (error) => {
        this.#draw(null);
        fill(byId("legend"), error.message);
        byId("legend").hidden = false;
      },
      onBusy: (isBusy) => (byId("stage").ariaBusy = isBusy),
    });
  }

  /** A map that is zoomed in gets a finer grid, of just what it shows. */
  update({ isPassing = false } = {}) {
    const { state, city, view } = this.page;
    if (!view.map) return;
    const box = view.map.getZoom() > view.cityZoom + 0.7 ? view.box(0.15) : null;
    // The bands of the minutes to work follow the limit, which the request does not hold.
    if (state.layer === "work" && state.minutes !== this.minutes) this.asker.forget();
    this.minutes = state.minutes;
    this.asker.ask(layerRequest(state, city, box), state, { isPassing });
  }

  #draw(reply, state) {
    const { map } = this.page.view;
    if (map.getLayer("heat")) map.removeLayer("heat").removeSource("heat");
    byId("legend").hidden = !reply;
    if (!reply) return;
    const { south, west, north, east } = reply.heat.box;
    const [title, bands] = SCALES[state.layer](Float64Array.from(reply.heat.costs.filter((cost) => cost !== null)).sort(), state);
    const coordinates = [[west, north], [east, north], [east, south], [west, south]];
    map.addSource("heat", { type: "canvas", canvas: picture(reply.heat, bands), coordinates, animate: false });
    map.addLayer({ id: "heat", type: "raster", source: "heat", paint: { "raster-fade-duration": 0 } }, "water");
    const rough = reply.scores === "approximate" ? ", roughly" : "";
    fill(byId("legend"), el("strong", {}, title + rough), el("p", {}, ...bands.map(swatch)));
  }
}

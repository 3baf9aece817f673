// The map, and what is drawn on it. It loads after the rest, and until then keeps the last of each order.

import { byId, el, isNarrow, span } from "../dom.js";
import { drawing, lonLat, outline, roomForMarker, walkedPoints } from "./routes.js";
import { COLOURS, mapStyle } from "./style.js";

const LAST_TILE_ZOOM = 15;
const CLOSEST_ZOOM = 15.7;
const NEAR_PX = 24;
const OVER_THE_PINS = 1600;
const FAR_OUT_ZOOMS = 2;
const padding = () => (isNarrow() ? { top: 56, bottom: 62, left: 40, right: 56 } : 90);
const boundsOf = (points) => points.reduce((all, point) => all.extend(point), new maplibregl.LngLatBounds());
const rounded = (degrees) => Number(degrees.toFixed(6));
const toPlace = ({ lat, lng }) => ({ lat: rounded(lat), lon: rounded(lng), label: "" });

const loadMapLibre = () =>
  new Promise((onload, onerror) => document.head.append(el("script", { src: "maplibre-gl.js", onload, onerror })));

/** MapLibre 5.3 draws Chinese with the browser's fonts, and asks a server for all other letters. */
function drawAllLettersHere(map) {
  Object.getPrototypeOf(map.style.glyphManager)._doesCharSupportLocalGlyph = () => true;
}

export class CityMap {
  #waiting = new Map();
  #markers = new Map();
  #drawn = new Map();

  constructor(city, on) {
    Object.assign(this, { city, on });
    this.#open().catch(() => (byId("map-hint").textContent = "The map did not load; it needs WebGL. The search works without it."));
  }

  async #open() {
    await loadMapLibre();
    const { south, west, north, east } = this.city.box;
    const map = new maplibregl.Map({
      container: "map", style: mapStyle(this.city, LAST_TILE_ZOOM), bounds: [west, south, east, north],
      attributionControl: false, dragRotate: false, touchPitch: false, maxPitch: 0, maxZoom: 18.5, fadeDuration: 0,
      localIdeographFontFamily: getComputedStyle(document.body).fontFamily,
      locale: { "Map.Title": "Map. Arrow keys move it, and Enter ranks the place in its middle." },
    });
    drawAllLettersHere(map);
    map.touchZoomRotate.disableRotation();
    map.keyboard.disableRotation();
    this.cityZoom = map.getZoom();
    map.setMinZoom(Math.max(0, this.cityZoom - 1));
    map.addControl(new maplibregl.NavigationControl({ showCompass: false })).addControl(new maplibregl.ScaleControl());

    map.on("click", ({ lngLat }) => this.on.spot(toPlace(lngLat)));
    map.on("moveend", ({ originalEvent }) => this.on.moved({ byHand: Boolean(originalEvent) }));
    map.on("dataloading", () => (byId("map").ariaBusy = true));
    map.on("idle", () => {
      byId("map").ariaBusy = false;
      this.on.idle();
    });
    map.getCanvas().addEventListener("keydown", (event) => event.key === "Enter" && this.on.spot(toPlace(map.getCenter()), { byKeyboard: true }));
    await map.once("style.load");
    // Tests find it on its element.
    this.map = byId("map").map = map;
    for (const order of this.#waiting.values()) order(map);
    this.on.moved({ byHand: false });
  }

  /** Runs `order(map)` now, or once there is a map, unless another of its name follows. */
  do(name, order) {
    if (this.map) order(this.map);
    else this.#waiting.set(name, order);
  }

  focus() {
    this.map?.getCanvas().focus({ preventScroll: true });
  }

  /** What is in view, and `margin` times as much again on each side. */
  box(margin = 0) {
    const [[west, south], [east, north]] = this.map.getBounds().toArray();
    const [wider, taller] = [margin * (east - west), margin * (north - south)];
    return { south: rounded(south - taller), west: rounded(west - wider), north: rounded(north + taller), east: rounded(east + wider) };
  }

  /** The properties of the nearest feature of a tile layer. Only a map that is zoomed in has their ids. */
  nearest(layer, place) {
    if (!this.map || this.map.getZoom() < LAST_TILE_ZOOM) return null;
    const here = this.map.project(lonLat(place));
    let [best, least] = [null, (layer === "junctions" ? 10 : 1) * NEAR_PX];
    for (const { geometry, properties } of this.map.querySourceFeatures("city", { sourceLayer: layer, filter: ["has", "id"] })) {
      const lines = { Point: [[geometry.coordinates]], LineString: [geometry.coordinates] }[geometry.type] ?? geometry.coordinates;
      for (const points of lines.map((line) => line.map((point) => this.map.project(point)))) {
        const gap = Math.min(...points.map((point, at) => gapTo(here, point, points[at + 1] ?? point)));
        if (gap < least) [best, least] = [properties, gap];
      }
    }
    return best;
  }

  /** Frames all the results, unless `ifHidden`, the first of them shows, and they are more than a speck. */
  showAll(results, { ifHidden }) {
    const points = results.length > 1 ? results.map(({ centre }) => lonLat(centre)) : walkedPoints(results[0]);
    this.do("camera", (map) => {
      const fitting = map.cameraForBounds(boundsOf(points), { padding: padding(), maxZoom: CLOSEST_ZOOM });
      const isSpeck = fitting?.zoom > map.getZoom() + FAR_OUT_ZOOMS;
      if (!ifHidden || isSpeck || !map.getBounds().contains(points[0])) this.frame(points);
    });
  }

  showWalks(result) {
    this.frame(walkedPoints(result));
  }

  frame(points, maxZoom = CLOSEST_ZOOM) {
    this.do("camera", (map) => {
      map.fitBounds(boundsOf(points), { padding: padding(), maxZoom, animate: false });
      byId("search-here").hidden = true;
    });
  }

  /** While the results pass by, as under a slider, only markers show: routes redraw the whole map. */
  showResults(results, chosen, choose, { isPassing }) {
    this.do("results", () => {
      const others = results.filter((result) => !result.home && result !== chosen).flatMap((result) => outline(result, COLOURS.route));
      this.#draw("results", isPassing ? [] : [...others, ...results.map(roomForMarker), ...(chosen ? drawing(chosen, COLOURS.route) : [])]);
      const placed = results.filter((result) => result.home || result.walk_min === undefined);
      this.#mark("results", placed.map((result, index) => {
        const element = span(`marker ${result === chosen ? "chosen" : ""}`, `${index + 1}`);
        element.style.zIndex = result === chosen ? OVER_THE_PINS : placed.length - index;
        element.onclick = (event) => {
          event.stopPropagation();
          choose(result);
        };
        return this.#marker(element, result.centre);
      }));
    });
  }

  showSpot(place, result) {
    this.do("spot", () => {
      this.#draw("spot", result ? [roomForMarker(result), ...drawing(result, COLOURS.spot)] : []);
      this.#mark("spot", place ? [this.#marker(span("marker spot"), place)] : []);
    });
  }

  /** `pins` maps a field of the state to its label and place. */
  showPins(pins) {
    const pin = ([field, [label, place]]) => {
      const marker = this.#marker(el("span", { className: "marker pin", title: "Drag to move" }, label), place, { draggable: true, anchor: "bottom", offset: [0, -7] });
      marker.on("dragend", () => this.on.pinMoved({ [field]: toPlace(marker.getLngLat()) }));
      return marker;
    };
    this.do("pins", () => this.#mark("pins", Object.entries(pins).filter(([, [, place]]) => place).map(pin)));
  }

  /** Shows the features of a layer whose property has one of some values. */
  showOnly(layer, property, values) {
    this.do(layer, (map) => map.setFilter(layer, ["in", ["downcase", ["get", property]], ["literal", values.map((value) => value.toLowerCase())]]));
  }

  #draw(source, features) {
    const key = JSON.stringify(features);
    if (key !== this.#drawn.get(source)) this.map.getSource(source).setData({ type: "FeatureCollection", features });
    this.#drawn.set(source, key);
  }

  #marker(element, place, options) {
    const marker = new maplibregl.Marker({ element, ...options }).setLngLat(lonLat(place)).addTo(this.map);
    // The cards say the same, and are where a keyboard goes.
    Object.assign(element, { ariaHidden: true, ariaLabel: null });
    return marker;
  }

  #mark(name, markers) {
    for (const old of this.#markers.get(name) ?? []) old.remove();
    this.#markers.set(name, markers);
  }
}

function gapTo(point, start, end) {
  const [way, offset] = [end.sub(start), point.sub(start)];
  const along = Math.min(1, Math.max(0, (offset.x * way.x + offset.y * way.y) / (way.mag() ** 2 || 1)));
  return offset.dist(way.mult(along));
}

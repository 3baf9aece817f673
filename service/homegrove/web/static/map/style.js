// How the map looks: the city's tiles, and the layers for what a search draws on them.

export const COLOURS = { route: "#2b3fb5", spot: "#9a2a86", alarm: "#c0281c" };
const LAND = "#efece3";
const WATER = "#b4d3e3";
const EMPTY = { type: "FeatureCollection", features: [] };

const get = (name) => ["get", name];
const isIn = (name, ...values) => ["in", get(name), ["literal", values]];
/** From pairs of a zoom and a value. */
const byZoom = (...stops) => ["interpolate", ["exponential", 1.5], ["zoom"], ...stops];

const IS_MOTORWAY = isIn("class", "motorway", "ramp");
const IS_MAIN = ["any", isIn("class", "major", "minor"), [">=", get("vehicles"), 10_000]];
const byRoad = (motorway, main, service, other) =>
  ["case", isIn("class", "ramp"), other, IS_MOTORWAY, motorway, IS_MAIN, main, isIn("class", "service"), service, other];
const roadWidth = (more) => byZoom(
  9, byRoad(1.2 + more / 2, 0.6 + more / 3, 0, 0.4),
  12, byRoad(2.4 + more, 1.7 + more, 0.3, 0.7 + more / 2),
  15, byRoad(7 + more, 6.5 + more, 1.6 + more, 3.8 + more),
  18, byRoad(26 + more, 26 + more, 8 + more, 17 + more));

const ROUND = { "line-cap": "round", "line-join": "round" };
const fromTiles = (id, type, layer, more) => ({ id, type, source: "city", "source-layer": layer, ...more });
const line = (id, layer, colour, width, { dashes, ...more } = {}) =>
  fromTiles(id, "line", layer, { paint: { "line-color": colour, "line-width": width, ...(dashes && { "line-dasharray": dashes }) }, ...more });
const text = (size, layout, colour, halo = LAND) => ({
  layout: { "text-field": get("name"), "text-font": ["regular"], "text-size": size, "text-max-width": 8, ...layout },
  paint: { "text-color": colour, "text-halo-color": halo, "text-halo-width": 1.4 },
});

const GROUND = [
  { id: "land", type: "background", paint: { "background-color": LAND } },
  fromTiles("parks", "fill", "parks", { paint: { "fill-color": "#d2e5c2" } }),
  fromTiles("water", "fill", "water", { paint: { "fill-color": WATER } }),
  line("waterways", "waterways", WATER, byZoom(9, 1, 13, 2, 17, 7), { layout: ROUND }),
];

const STREETS = [
  line("railways", "railways", "#b5b1ad", byZoom(9, 0.6, 14, 1, 18, 2.5)),
  line("paths", "streets", "#d6d0c0", byZoom(13, 0.3, 15, 0.8, 18, 2.2), { filter: isIn("class", "path") }),
  line("walked", "streets", "#fff", byZoom(13, 0.8, 15, 2, 18, 9), { filter: ["!", isIn("class", "path")] }),
  line("kerbs", "roads", ["case", IS_MOTORWAY, "#d9a765", IS_MAIN, "#c8b98f", "#d2cdbe"], roadWidth(1.4), { layout: ROUND }),
  line("roads", "roads", ["case", IS_MOTORWAY, "#f6cf93", IS_MAIN, "#fff8de", "#fff"], roadWidth(0), {
    layout: { ...ROUND, "line-sort-key": ["case", IS_MOTORWAY, 2, IS_MAIN, 1, 0] },
  }),
  line("closed", "streets", COLOURS.alarm, 5, { filter: false, dashes: [1, 0.7] }),
  fromTiles("jams", "circle", "junctions", { filter: false, paint: { "circle-color": COLOURS.alarm, "circle-radius": 9, "circle-opacity": 0.7 } }),
];

const NAMES = [
  fromTiles("needs", "circle", "facilities", {
    filter: false,
    paint: { "circle-color": "#3c8a66", "circle-radius": byZoom(13, 2, 17, 4.5), "circle-stroke-color": "#fff", "circle-stroke-width": 1 },
  }),
  fromTiles("street-names", "symbol", "street_names", { minzoom: 13.5, ...text(byZoom(13, 10, 18, 14), { "symbol-placement": "line", "symbol-spacing": 400, "text-padding": 8 }, "#5d5a52", "#fff") }),
  fromTiles("park-names", "symbol", "facilities", { minzoom: 14.5, filter: isIn("kind", "park"), ...text(11, { "text-padding": 12, "text-anchor": "top", "text-offset": [0, 0.5] }, "#3f6b3a") }),
  fromTiles("water-names", "symbol", "water", { minzoom: 13, ...text(12, { "text-padding": 60 }, "#3c6c86", WATER) }),
  fromTiles("neighbourhoods", "symbol", "neighbourhoods", { maxzoom: 15.5, ...text(byZoom(10, 10.5, 15, 15), { "text-font": ["medium"], "text-padding": 14 }, "#66706b") }),
];

/** A source of these holds walks, rides, the last steps to doors, and facilities; each has its `colour`. */
function routeLayers(source) {
  const only = (...roles) => ({ source, filter: isIn("role", ...roles) });
  const stroke = (id, roles, paint) => ({ id: `${source}-${id}`, type: "line", ...only(...roles), layout: ROUND, paint });
  return [
    stroke("others", ["other"], { "line-color": get("colour"), "line-width": 3, "line-opacity": 0.5 }),
    stroke("edge", ["walk", "ride"], { "line-color": "#fff", "line-width": byZoom(11, 4, 16, 8) }),
    stroke("rides", ["ride"], { "line-color": get("colour"), "line-width": 3, "line-dasharray": [2, 1.6] }),
    stroke("steps", ["steps"], { "line-color": get("colour"), "line-width": 3, "line-dasharray": [0.1, 1.8] }),
    stroke("walks", ["walk"], { "line-color": get("colour"), "line-width": byZoom(11, 2.5, 16, 4.5) }),
    {
      id: `${source}-doors`, type: "circle", ...only("facility"), minzoom: 12,
      paint: { "circle-radius": 5, "circle-color": "#fff", "circle-stroke-color": get("colour"), "circle-stroke-width": 3 },
    },
    {
      id: `${source}-names`, type: "symbol", ...only("facility"), minzoom: 13,
      ...text(12.5, { "text-font": ["bold"], "text-variable-anchor": ["top", "bottom", "left", "right"], "text-radial-offset": 0.9, "text-max-width": 12 }, get("colour"), "#fff"),
    },
    // Unseen letters under each marker keep the names clear of it.
    { id: `${source}-room`, type: "symbol", ...only("marker"), ...text(20, { "text-field": "OO", "text-allow-overlap": true }, "transparent", "transparent") },
  ];
}

export function mapStyle(city, lastZoom) {
  const { south, west, north, east } = city.box;
  const tiles = `${new URL("v1/tiles", location.href)}/{z}/{x}/{y}.mvt?city=${city.city.split("@").pop()}`;
  const margin = 0.03;
  const sources = {
    city: { type: "vector", tiles: [tiles], maxzoom: lastZoom, bounds: [west - margin, south - margin, east + margin, north + margin] },
    results: { type: "geojson", data: EMPTY },
    spot: { type: "geojson", data: EMPTY },
  };
  if (city.tiles) sources.background = { type: "raster", tileSize: 256, tiles: [..."abc"].map((s) => city.tiles.url.replace("{s}", s)) };
  const background = city.tiles ? [{ id: "background", type: "raster", source: "background", paint: { "raster-opacity": 0.6 } }] : [];
  // A style must name its glyphs, though none is fetched.
  const glyphs = `${new URL("unused", location.href)}/{fontstack}/{range}`;
  return { version: 8, glyphs, sources, layers: [...GROUND, ...background, ...STREETS, ...NAMES, ...routeLayers("results"), ...routeLayers("spot")] };
}

// A result as the features that the map draws.

import { isWork, needName } from "../results/cards.js";
import { minutes, minutesOf } from "../words.js";

export const lonLat = ({ lat, lon }) => [lon, lat];
const feature = (type, coordinates, properties) => ({ type: "Feature", geometry: { type, coordinates }, properties });
const withRole = (result, role) => result.geojson.features.filter(({ properties }) => properties.role === role);

export const streetsOf = (result) => withRole(result, "streets").flatMap(({ geometry }) => geometry.coordinates);

/** All that is walked to from a result. */
export const walkedPoints = (result) =>
  [lonLat(result.centre), ...streetsOf(result).flat(), ...result.facilities.filter(({ by = "walk" }) => by === "walk").map(lonLat)];

/** Only its streets, faintly. */
export const outline = (result, colour) => [feature("MultiLineString", streetsOf(result), { role: "other", colour })];

export const roomForMarker = (result) => feature("Point", lonLat(result.centre), { role: "marker" });

export function drawing(result, colour) {
  const streets = streetsOf(result);
  const squeeze = Math.cos((result.centre.lat * Math.PI) / 180);
  const nearest = ([lon, lat]) => {
    const gap = ([x, y]) => Math.hypot((x - lon) * squeeze, y - lat);
    return streets.flat().reduce((best, next) => (gap(next) < gap(best) ? next : best), lonLat(result.centre));
  };
  const doors = result.facilities.filter(({ by = "walk" }) => by === "walk").map(lonLat);
  const [start, first] = [lonLat(result.centre), streets[0]?.[0]];
  const steps = [...doors.map((door) => [nearest(door), door]), ...(first && result.home ? [[start, first]] : [])];
  const label = (met) => `${needName(met)}, ${minutes(minutesOf(met))}`;
  return [
    feature("MultiLineString", streets, { role: "walk", colour }),
    feature("MultiLineString", steps, { role: "steps", colour }),
    ...withRole(result, "leg").map(({ geometry, properties }) =>
      feature(geometry.type, geometry.coordinates, { role: properties.by === "walk" ? "walk" : "ride", colour })),
    ...result.facilities.filter((met) => !isWork(met)).map((met) => feature("Point", lonLat(met), { role: "facility", colour, name: label(met) })),
  ];
}

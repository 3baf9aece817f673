// Results as a CSV file: a row a result, with its own columns first.

import { el } from "../dom.js";
import { minutesOf } from "../words.js";
import { needName } from "./cards.js";

/** A spreadsheet would run text that starts like a formula, so such text gets an apostrophe. */
function cell(value = null) {
  if (typeof value !== "string") return value ?? "";
  return `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
}

function findings({ centre, facilities, quiet, better_than_percent: better }) {
  const found = new Map([["lat", centre.lat], ["lon", centre.lon], ["better than %", better], ["noise dB", quiet.noise_db]]);
  for (const met of facilities) {
    let need = needName(met);
    for (let count = 2; found.has(`${need} min`); count++) need = `${needName(met)} ${count}`;
    found.set(`${need} min`, minutesOf(met)).set(`${need} name`, met.name);
  }
  return [...found];
}

/** Each row is three lists of a column's name and its cell. A column comes where it is first met. */
function csv(rows) {
  const names = [0, 1, 2].map((part) => [...new Set(rows.flatMap((row) => row[part].map(([name]) => name)))]);
  const cells = rows.map((row) => names.flatMap((some, part) => some.map((name) => row[part].find(([own]) => own === name)?.[1])));
  return `\ufeff${[names.flat(), ...cells].map((row) => row.map(cell).join(",")).join("\r\n")}\r\n`;
}

/** The rows of a sheet that are not among the results follow them, with no rank. */
export function download(results, sheet) {
  const own = (rank, id, address, attributes) => [[["rank", rank], [sheet ? "row" : "id", id], ["address", address]], Object.entries(attributes ?? {})];
  const ranked = new Set(results.map(({ home }) => home?.id));
  const rows = [
    ...results.map((result, at) => [...own(at + 1, result.home?.id, result.label, result.home?.attributes), findings(result)]),
    ...(sheet?.rows ?? []).filter(({ row }) => !ranked.has(row)).map(({ row, address, attributes }) => [...own(null, row, address, attributes), []]),
  ];
  const href = URL.createObjectURL(new Blob([csv(rows)], { type: "text/csv" }));
  el("a", { href, download: "homegrove.csv" }).click();
  URL.revokeObjectURL(href);
}

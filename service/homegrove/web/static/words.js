// Numbers and names as a person reads them.

/** Up to so many decibels, a door is called this. The WHO advises to keep road noise under 53. */
export const NOISE_LEVELS = [[45, "Very quiet"], [53, "Quiet"], [60, "Moderate"], [67, "Noisy"], [Infinity, "Very noisy"]];
export const MODES = { transit: "by transit", bike: "by bicycle", walk: "on foot" };
const KEPT_IN_CAPITALS = /^([NS][EW]|(?!ST$|RD$|DR$|CT$|PL$|PK$|LN$|MT$|SQ$|BLVD$)[^AEIOUY\d]{2,4}|YMCA|\d+[A-Z])$/;

export const isPrice = (name) => /rent|price/i.test(name);
export const whole = (number) => Math.round(number).toLocaleString("en");
/** A place is one of those that it is compared with, so it never beats them all. */
export const percent = (share) => `${Math.min(99, share)}%`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const minutesOf = (facility) => facility.minutes ?? facility.walk_min;
export const minutes = (amount) => (amount < 0.5 ? "<1 min" : `${whole(amount)} min`);
export const noiseLevel = (decibels) => NOISE_LEVELS.findIndex(([most]) => Math.round(decibels) <= most);
export const noiseWord = (decibels) => NOISE_LEVELS[noiseLevel(decibels)][1];
export const fieldName = (name) => capitalised(calm(name).replaceAll("_", " "));

const inSmallLetters = (word) => word.toLowerCase().replace(/^(mc(?=..)|[dlo]'(?=..))?(.*)/, (_, prefix = "", rest) => capitalised(prefix) + capitalised(rest));

/** A name that is all in capitals is written as names are, but for the likes of NE, TTC and 12A. */
export function calm(name) {
  if (name !== name.toUpperCase()) return name;
  return name.replace(/[\p{L}\d']+/gu, (word) => (KEPT_IN_CAPITALS.test(word) ? word : inSmallLetters(word)));
}

export function cellText(name, value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? value.toLocaleString("en", { useGrouping: !/year|built|code|zip|phone|id$/i.test(name) }) : value;
}

/** The URL that a cell holds, if it is one that may be opened. */
export function linkIn(value) {
  if (typeof value !== "string" || !/^(https?:\/\/|www\.)\S+$/i.test(value)) return null;
  try {
    return new URL(/^www/i.test(value) ? `https://${value}` : value);
  } catch {
    return null;
  }
}

// Prices are decimal text. They are counted in ticks with BigInt, never through a float.

const placesOf = (text) => (text.split(".")[1] ?? "").length;
const unitsOf = (text, places = placesOf(text)) => BigInt(text.replace(".", "")) * 10n ** BigInt(places - placesOf(text));

/** Whole for a price on the tick. A strategy can trade between ticks, and then there is a fraction. */
export function toTicks(price, tick) {
  const places = Math.max(placesOf(price), placesOf(tick));
  const [units, size] = [unitsOf(price, places), unitsOf(tick, places)];
  return Number(units / size) + Number(units % size) / Number(size);
}

/** `ticks` must be whole. */
export function toPrice(ticks, tick) {
  const places = placesOf(tick);
  const digits = (BigInt(Math.abs(ticks)) * unitsOf(tick)).toString().padStart(places + 1, "0");
  return (ticks < 0 ? "-" : "") + (places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits);
}

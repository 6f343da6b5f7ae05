export const count = number => number.toLocaleString('en-US');
export const words = name => name.replaceAll('_', ' ');
export const clock = iso => iso.slice(11, 19);
export const preciseClock = iso => iso.slice(11, 23);
export const dateTime = iso => `${iso.slice(0, 10)} ${preciseClock(iso)}`;
export function valueText(value) {
  const isObject = value !== null && typeof value === 'object';
  return isObject ? JSON.stringify(value) : String(value ?? '–');
}

/** At most three decimals, or four significant digits of a number below 1. */
export function shortNumber(number) {
  const text = String(number);
  const short = Math.abs(number) < 1 ? number.toPrecision(4) : number.toFixed(3);
  return short.length < text.length ? short : text;
}

export function duration(seconds) {
  const days = Math.floor(seconds / 86400);
  const hours = Math.floor(seconds / 3600) % 24;
  const minutes = Math.floor(seconds / 60) % 60;
  if (days > 0) {
    return `${days} d ${hours} h`;
  }
  if (hours > 0) {
    return `${hours} h ${minutes} min`;
  }
  return minutes > 0 ? `${minutes} min` : `${Math.floor(seconds)} s`;
}

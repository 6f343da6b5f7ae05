// The last minute of each tag on show, as this browser saw it. The gateway keeps no history for it.

import { element } from './dom.js';

const spanMs = 60_000;
const longestGapMs = 4000;
const width = 120;
const height = 24;
const margin = 2;
const histories = new Map();

const keyOf = tag => `${tag.device}/${tag.tag}`;

export function record(tags) {
  const now = Date.now();
  for (const tag of tags) {
    const isDrawn = ['number', 'boolean'].includes(typeof tag.value) && tag.quality === 'good';
    const value = isDrawn ? Number(tag.value) : null;
    histories.set(keyOf(tag), [...histories.get(keyOf(tag)) ?? [], { at: now, value }]);
  }
  for (const [key, samples] of histories) {
    const recent = samples.filter(sample => sample.at <= now && now - sample.at <= spanMs);
    if (recent.length > 0) {
      histories.set(key, recent);
    } else {
      histories.delete(key);
    }
  }
}

/** The line breaks wherever the value was not good or not seen. Null if there is nothing to draw. */
export function drawTrend(tag) {
  const samples = histories.get(keyOf(tag)) ?? [];
  const values = samples.map(sample => sample.value).filter(value => value !== null);
  if (values.length === 0) {
    return null;
  }

  const low = Math.min(...values);
  const high = Math.max(...values);
  const now = samples.at(-1).at;

  // At least 1% of the value, so that a flicker of the last digit does not look like a swing.
  const range = Math.max(high - low, Math.abs(high) / 100) || 1;
  const x = at => width - margin - (now - at) / spanMs * (width - 2 * margin);
  const y = value => height / 2 - (value - (low + high) / 2) / range * (height - 2 * margin);
  const path = samples.map(({ at, value }, index) => {
    if (value === null) {
      return '';
    }
    const before = samples[index - 1];
    const continues = before && before.value !== null && at - before.at <= longestGapMs;
    const point = `${x(at).toFixed(1)} ${y(value).toFixed(1)}`;
    return continues ? `L${point}` : `M${point}h0`;
  }).join('');
  const summary = low === high ? `Steady at ${low}` : `Between ${low} and ${high}`;
  const line = element('path', { d: path, 'vector-effect': 'non-scaling-stroke' });
  const frame = { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': summary };
  return element('span', { title: summary }, element('svg', frame, line));
}

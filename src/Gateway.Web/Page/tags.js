import { ask } from './api.js';
import { cell, element, fill, fillTable, find, span, sub } from './dom.js';
import { duration, shortNumber, words } from './format.js';
import { live, liveDetail, liveState } from './live.js';
import { Pager } from './pager.js';
import { drawTrend, record } from './trend.js';

const panel = find('#tags');
const search = find('#search');
const onlyProblems = find('#only-problems');
const deviceFilter = find('#device-filter');
const pager = new Pager(panel, 25);
const typingPauseMs = 150;
const longText = 12;
const levels = { good: 'good', uncertain: 'warn', bad: 'bad' };
let device = '';
let typing;

search.addEventListener('input', () => {
  clearTimeout(typing);
  typing = setTimeout(() => pager.moveTo(0), typingPauseMs);
});
onlyProblems.addEventListener('change', () => pager.moveTo(0));

export function load(chosen, signal) {
  if (chosen !== device) {
    device = chosen;
    pager.offset = 0;
  }
  return ask('tags', { ...pager.parameters, device, q: search.value, problems: onlyProblems.checked }, signal);
}

export function show(_, { tags = [], total = 0, error }) {
  fill(deviceFilter, device);
  deviceFilter.hidden = device === '';
  pager.show(total);
  record(tags);
  fillTable(panel, tags.map(row), error ?? 'No tag matches.');
}

function row(tag) {
  const trend = drawTrend(tag);
  return element(
    'tr', {},
    cell(null, span('mono', span('muted', `${tag.device}/`), element('wbr'), tag.tag), sub(tag.label)),
    cell('value', live(value(tag))),
    cell('quality', quality(tag)),
    cell('trend', trend && liveDetail(trend)),
    cell('number age', tag.ageMs !== undefined && live(duration(tag.ageMs / 1000))));
}

function value({ value, unit }) {
  const suffix = unit && value !== null ? span('unit', unit) : null;
  const text = String(value ?? '–');
  if (typeof value !== 'number') {
    return span(text.length > longText ? 'long' : 'word', text, suffix);
  }
  const [whole, fraction] = shortNumber(value).split('.');
  return element('span', { title: text }, whole, span('tail', fraction && `.${fraction}`, suffix));
}

function quality({ quality, reason }) {
  if (reason === 'not_requested' || reason === 'waiting') {
    return liveState('idle', reason === 'waiting' ? 'waiting' : 'on demand');
  }
  return liveState(levels[quality], quality, sub(reason && words(reason)));
}

import { cell, element, fillTable, find, span, sub } from './dom.js';
import { count } from './format.js';
import { live, liveDetail, liveState, state } from './live.js';
import { Pager } from './pager.js';

const panel = find('#lines');
const pager = new Pager(panel, 8);
const errors = {
  timeouts: 'Timeouts',
  checksumErrors: 'Checksum',
  wrongFrames: 'Wrong frames',
  noiseBytes: 'Noise bytes',
  overruns: 'Overruns',
};
const risingForMs = 30_000;
const seen = new Map();

export function show({ lines }) {
  const troubledFirst = [...lines].sort((one, other) => (one.state === 'open') - (other.state === 'open'));
  pager.show(lines.length);
  fillTable(panel, troubledFirst.slice(pager.offset, pager.offset + pager.limit).map(row), 'No line is configured.');
}

function row(line) {
  const link = element('a', { class: 'title', href: `#trace/${line.name}`, title: 'Trace this line' }, line.name);
  return element(
    'tr', {},
    cell(null, link, sub(`${line.protocol}, ${line.baud} ${line.format}, ${line.port}`)),
    cell(null, liveState(line.state === 'open' ? 'good' : 'bad', line.state, sub(line.cause))),
    loadCell(line.load),
    figure('Mean reply', line.meanReplyMs === null ? '–' : `${line.meanReplyMs.toFixed(1)} ms`),
    figure('Requests', count(line.requests)),
    Object.entries(errors).map(([key, heading]) => figure(heading, errorCount(`${line.name}/${key}`, line[key]))));
}

function loadCell(load) {
  const percent = (load ?? 0) * 100;
  const bar = element('rect', { width: `${percent}%`, height: '100%' });
  return element(
    'td', { class: 'load', 'data-heading': 'Load' },
    span('percent', live(load === null ? '–' : `${percent.toFixed(1)} %`)),
    liveDetail(element('svg', { class: 'gauge', 'aria-hidden': 'true' }, bar)));
}

function figure(heading, content) {
  return element('td', { class: 'number', 'data-heading': heading }, live(content));
}

// A count that is rising now matters, and one from last month does not.
function errorCount(key, number) {
  const now = Date.now();
  const last = seen.get(key) ?? { number, at: now, roseAt: -Infinity };
  const roseAt = number > last.number ? last.at : last.roseAt;
  seen.set(key, { number, at: now, roseAt });
  if (number > 0 && now - roseAt < risingForMs) {
    return element('span', { title: 'Rose in the last 30 seconds' }, state('warn', count(number)));
  }
  return span(number === 0 ? 'muted' : null, count(number));
}

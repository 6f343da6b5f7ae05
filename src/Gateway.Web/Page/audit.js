import { ask } from './api.js';
import { cell, element, fillTable, find, span, sub } from './dom.js';
import { dateTime, valueText, words } from './format.js';
import { state } from './live.js';

const levels = { done: 'good', selected: 'idle', checked: 'idle', rejected: 'warn', failed: 'bad', unknown: 'bad' };

export const load = (_, signal) => ask('audit', { limit: 100 }, signal);

export function show(_, { records = [], error }) {
  fillTable(find('#audit-view'), records.map(row), error ?? 'Nobody has tried to write.');
}

function row(record) {
  const writes = record.writes.map(one => write(record.device, one));
  const target = writes.length > 0 ? writes : span('mono', record.device);
  return element(
    'tr', {},
    cell(null, dateTime(record.time)),
    cell(null, `${record.source} ${record.peer}`, sub(record.id && `id ${record.id}`)),
    cell(null, target, sub(record.mode !== 'operate' && record.mode)),
    cell(null, result(record), sub(record.message)));
}

function write(device, { tag, old, value }) {
  const name = span('mono field', span('muted', `${device}/`), tag);
  return element('div', {}, name, span('muted', `${old ?? ''} → `), span('title', valueText(value)));
}

function result({ status, reason, verdict }) {
  if (status === null) {
    return state('idle', `${verdict}, no result yet`);
  }
  const repeatNote = verdict === 'repeated' && ' (a repeated id; not run again)';
  return [state(levels[status], status), reason && ` ${words(reason)}`, repeatNote];
}

// The figures above every view, and the list of what is wrong.

import { element, fill, find, span } from './dom.js';
import { count, duration } from './format.js';
import { live, liveDetail, liveState, state } from './live.js';

const healthStates = {
  ok: { level: 'good', word: 'Healthy' },
  degraded: { level: 'warn', word: 'Degraded' },
  failing: { level: 'bad', word: 'Failing' },
};
const maxProblems = 3;

export function show(status) {
  const health = healthStates[status.health.status];
  document.title = `${health.word} – Gateway ${status.gateway}`;
  fill(find('#gateway-id'), status.gateway);
  fill(find('#about'), `Gateway ${status.version}, boot ${status.boot}. This page only reads.`);
  fill(
    find('#summary'),
    tile('Health', liveState(health.level, health.word), `Running for ${duration(status.uptimeSeconds)}`),
    devicesTile(status),
    brokerTile(status),
    backlogTile(status),
    commandsTile(status));
  showProblems(status.health.problems.filter(problem => problem.part !== 'devices'));
}

function devicesTile({ devices, devicesOnline }) {
  const offline = devices - devicesOnline;
  const figure = liveState(offline > 0 ? 'warn' : 'good', `${count(devicesOnline)} of ${count(devices)}`);
  return tile('Devices online', figure, offline > 0 ? `${count(offline)} offline` : 'None offline');
}

function brokerTile({ brokerConnected, uplink }) {
  if (brokerConnected) {
    return tile('MQTT broker', liveState('good', 'Connected'), traffic(uplink));
  }
  return tile('MQTT broker', liveState('bad', 'Down'), 'Messages are queued');
}

function backlogTile({ backlog, dropped }) {
  const figure = live(count(backlog), span('unit', backlog === 1 ? 'message' : 'messages'));
  return tile('Backlog', figure, dropped > 0 ? state('warn', `${count(dropped)} dropped`) : 'None dropped');
}

function commandsTile({ commands, readOnly }) {
  const outcomes = Object.entries(commands).filter(([, number]) => number > 0);
  const total = outcomes.reduce((sum, [, number]) => sum + number, 0);
  const detail = outcomes.map(([outcome, number]) => `${count(number)} ${outcome}`).join(', ');
  const figure = live(count(total), readOnly && span('unit', 'gateway is read-only'));
  return tile('Commands', figure, detail || 'None since the start');
}

function traffic({ sentBytes, receivedBytes, megabytesPerDay }) {
  const total = ((sentBytes + receivedBytes) / 1e6).toFixed(1);
  return sentBytes > 0 && `${megabytesPerDay} MB a day, ${total} MB so far`;
}

function tile(title, figure, detail) {
  // The space keeps the tile's height while its detail is hidden.
  return element(
    'div', {},
    element('dt', {}, title),
    element('dd', { class: 'figure' }, figure),
    element('dd', { class: 'sub' }, liveDetail(detail), '\u00a0'));
}

function showProblems(problems) {
  const items = problems.slice(0, maxProblems).map(({ level, part, message }) =>
    element('li', {}, state(healthStates[level].level, part), message));
  if (problems.length > maxProblems) {
    items.push(element('li', {}, element('a', { href: 'healthz' }, `and ${problems.length - maxProblems} more`)));
  }
  fill(find('#problems'), items);
}

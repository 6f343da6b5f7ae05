import { ask } from './api.js';
import { cell, element, fillTable, find, sub } from './dom.js';
import { count, words } from './format.js';
import { liveDetail, liveState } from './live.js';
import { Pager } from './pager.js';

const panel = find('#devices');
const pager = new Pager(panel, 16);

export const load = (_, signal) => ask('devices', pager.parameters, signal);

export function show(_, { devices = [], total = 0, error }, chosen) {
  pager.show(total);
  fillTable(panel, devices.map(device => row(device, device.name === chosen)), error ?? 'No device is configured.');
}

function row(device, isChosen) {
  const isOnline = device.state === 'online';
  const href = isChosen ? '#live' : `#live/${device.name}`;
  const problems = isOnline && device.problems > 0 && sub(`${count(device.problems)} not good`);
  return element(
    'tr', { class: isChosen && 'chosen' },
    cell(
      null,
      element('a', { class: 'title', href, title: 'Show its tags' }, device.name),
      sub(device.label),
      sub(`${device.profile}, ${device.line} #${device.address}`)),
    cell(null, isOnline ? liveState('good', 'online') : offline(device), ...notices(device)),
    cell('number', count(device.tags), liveDetail(problems)));
}

function notices(device) {
  return (device.notices ?? []).map(notice => liveDetail(sub(`Notice: ${notice}`)));
}

function offline({ reason, cause }) {
  if (reason === 'waiting') {
    return liveState('idle', 'waiting');
  }
  return liveState('bad', 'offline', sub(cause ?? words(reason)));
}

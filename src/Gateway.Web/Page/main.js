// Chooses the view from the address, as in #live/genset or #trace/bus1, and keeps it filled.

import { get } from './api.js';
import * as audit from './audit.js';
import * as devices from './devices.js';
import { find } from './dom.js';
import * as events from './events.js';
import * as lines from './lines.js';
import { refresh, start } from './link.js';
import { withdraw } from './live.js';
import * as summary from './summary.js';
import * as tags from './tags.js';
import * as trace from './trace.js';

// A panel has show(status, answer, subject). It may have load(subject, signal), which gives that answer, and leave().
const views = new Map([
  ['live', [lines, devices, tags]],
  ['events', [events]],
  ['audit', [audit]],
  ['trace', [trace]],
]);
let current = { view: null, subject: '' };

function navigate() {
  const [name, subject = ''] = location.hash.slice(1).split('/');
  const view = views.has(name) ? name : 'live';
  if (view !== current.view) {
    views.get(current.view)?.forEach(panel => panel.leave?.());
    for (const other of views.keys()) {
      withdraw(find(`#${other}-view`));
      find(`#${other}-view`).hidden = other !== view;
      find(`nav a[href="#${other}"]`).ariaCurrent = other === view ? 'page' : null;
    }
  } else if (view === 'live' && subject) {
    scrollToTags();
  }
  current = { view, subject };
  refresh();
}

// On a narrow screen the tags lie below the devices, out of sight.
function scrollToTags() {
  const { top } = find('#tags').getBoundingClientRect();
  if (top > innerHeight / 2) {
    scrollBy({ top: top - find('.top').offsetHeight - 10 });
  }
}

start(async signal => {
  const { view, subject } = current;
  const panels = views.get(view);
  const loadingStatus = get('status', {}, signal);
  const loadingAnswers = panels.map(panel => panel.load?.(subject, signal));
  const [status, ...answers] = await Promise.all([loadingStatus, ...loadingAnswers]);
  signal.throwIfAborted();
  summary.show(status);
  panels.forEach((panel, index) => panel.show(status, answers[index], subject));
  return status.time;
});
addEventListener('hashchange', navigate);
navigate();

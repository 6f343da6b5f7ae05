// Follows one line's frames while the view is open.

import { follow, Refusal } from './api.js';
import { cell, element, fill, find } from './dom.js';
import { count, preciseClock } from './format.js';
import { refresh } from './link.js';
import { liveDetail, state } from './live.js';

const maxRows = 500;
const silenceMs = 5000;
const directions = { sent: '→ sent', received: '← received' };
const choice = find('#trace-line');
const pause = find('#trace-pause');
const scroller = find('#trace-view .scroll');
const rows = find('#trace-view tbody');
let stream = null;
let shown = null;
let isPaused = false;

choice.addEventListener('change', () => location.hash = `#trace/${choice.value}`);
pause.addEventListener('click', () => {
  isPaused = !isPaused;
  fill(pause, isPaused ? 'Resume' : 'Pause');
  leave();
  refresh();
});

// The gateway serves few traces at once, so a hidden page gives up its own.
document.addEventListener('visibilitychange', leave);

export function show({ lines }, _, subject) {
  const line = subject || lines[0]?.name;
  fill(choice, lines.map(({ name }) => element('option', {}, name)));
  if (line !== shown) {
    leave();
    rows.replaceChildren();
    choice.value = line;
    shown = line;
  }
  if (isPaused) {
    tell('Paused. Frames are not recorded meanwhile.');
  } else if (line && (stream === null || performance.now() - stream.heardAt > silenceMs)) {
    leave();
    listen(line);
  }
}

export function leave() {
  stream?.stop.abort();
  stream = null;
}

async function listen(line) {
  const mine = { stop: new AbortController(), heardAt: performance.now() };
  stream = mine;
  let dropped = 0;
  let gap = rows.hasChildNodes() ? 'The trace was interrupted here.' : null;
  try {
    for await (const batch of follow('trace', { line }, mine.stop.signal)) {
      mine.stop.signal.throwIfAborted();
      mine.heardAt = performance.now();
      if (batch.dropped > dropped) {
        gap ??= `${count(batch.dropped - dropped)} frames were dropped here.`;
      }
      const added = batch.frames.map(row);
      if (gap) {
        added.unshift(element('tr', {}, element('td', { colspan: 5 }, state('warn', gap))));
      }
      append(added);
      dropped = batch.dropped;
      gap = null;
      tell(rows.hasChildNodes() ? `Following the latest ${maxRows} frames. Passwords are masked.` : 'No frame yet.');
    }
  } catch (error) {
    if (!mine.stop.signal.aborted) {
      tell(error instanceof Refusal ? error.message : 'The trace broke off.');
    }
  }
  if (stream === mine) {
    stream = null;
  }
}

function tell(text) {
  fill(find('#trace-state'), liveDetail(text));
}

function append(added) {
  const wasAtEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 40;
  rows.append(...added.slice(-maxRows));
  while (rows.childElementCount > maxRows) {
    rows.firstChild.remove();
  }
  if (wasAtEnd) {
    scroller.scrollTop = scroller.scrollHeight;
  }
}

function row({ time, sinceMs, direction, text, hex, masked }) {
  return element(
    'tr', { class: direction },
    cell('muted', preciseClock(time)),
    cell('number muted', sinceMs?.toFixed(1) ?? '–'),
    cell(null, directions[direction] ?? state('warn', direction)),
    cell(null, text),
    cell('muted', masked ? null : hex.replace(/..(?!$)/g, '$& ')));
}

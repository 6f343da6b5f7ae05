// Asks the gateway once a second, and says so plainly when it stops answering.

import { Refusal } from './api.js';
import { element, fill, find } from './dom.js';
import { clock, dateTime, duration } from './format.js';
import { state, withdraw } from './live.js';

const periodMs = 1000;
const lostAfterMs = 5000;

let poll;
let round;
let timer;
let lastAnswer = { at: Date.now(), time: null };
let cause = null;

/** @param ask Fetches and shows everything, and returns the gateway's time. */
export function start(ask) {
  poll = ask;
  document.addEventListener('visibilitychange', () => {
    withdraw(document);
    if (cause === null) {
      lastAnswer.at = Date.now();
    }
    refresh();
  });
  setInterval(() => {
    // By the wall clock, which unlike the browser's own goes on while a laptop sleeps.
    const isOverdue = Math.abs(Date.now() - lastAnswer.at) > lostAfterMs;
    if (!document.hidden && (cause !== null || isOverdue)) {
      showLost(cause ?? 'It does not answer.');
    }
  }, 500);
}

/** Asks now, giving up any round under way. A hidden page asks nothing. */
export async function refresh() {
  clearTimeout(timer);
  round?.abort();
  if (document.hidden) {
    return;
  }

  const mine = new AbortController();
  round = mine;
  const limit = setTimeout(() => mine.abort(), lostAfterMs);
  try {
    showLive(await poll(mine.signal));
  } catch (error) {
    if (!mine.signal.aborted) {
      showLost(error instanceof Refusal ? error.message : 'It cannot be reached.');
    }
  }
  clearTimeout(limit);
  if (round === mine) {
    timer = setTimeout(refresh, periodMs);
  }
}

function showLive(time) {
  lastAnswer = { at: Date.now(), time };
  cause = null;
  document.body.classList.remove('lost');
  find('#lost').hidden = true;
  fill(find('#link'), element('span', { 'data-live': 'state' }, state('good', `Live, ${clock(time)} UTC`)));
}

function showLost(why) {
  cause = why;
  withdraw(document);
  document.body.classList.add('lost');
  document.title = `No connection – ${find('h1').textContent}`;
  const last = lastAnswer.time ? ` Its last answer was at ${dateTime(lastAnswer.time).slice(0, 19)} UTC.` : '';
  const headline = element('strong', {}, 'No connection to the gateway.');
  fill(find('#lost'), headline, ` ${why}${last} Values are hidden until it is back.`);
  find('#lost').hidden = false;
  fill(find('#link'), state('bad', `Lost for ${duration(Math.abs(Date.now() - lastAnswer.at) / 1000)}`));
}

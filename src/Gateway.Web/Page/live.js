// Whatever tells of the present is marked here, so that all of it can be withdrawn at once.

import { element, fill, span } from './dom.js';

/** A word with the shape and colour of its level: good, warn, bad or idle. */
export const state = (level, word) => span(`state ${level}`, word);

export const liveState = (level, word, ...more) =>
  element('span', { 'data-live': 'state' }, state(level, word), ...more);
export const live = (...children) => element('span', { 'data-live': 'value' }, ...children);

/** Shown only while it is known to be true. */
export const liveDetail = (...children) => element('span', { 'data-live': 'detail' }, ...children);

export function withdraw(root) {
  for (const marked of root.querySelectorAll('[data-live]')) {
    const placeholders = { state: state('idle', 'unknown'), value: '–', detail: null };
    fill(marked, placeholders[marked.dataset.live]);
  }
}

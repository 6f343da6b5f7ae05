import { element, fill, span } from './dom.js';
import { count } from './format.js';
import { refresh } from './link.js';

/** The place in a long list, and the buttons that move it. */
export class Pager {
  offset = 0;
  #text = span('hint');
  #previous = element('button', { type: 'button', 'aria-label': 'Previous page' }, '‹');
  #next = element('button', { type: 'button', 'aria-label': 'Next page' }, '›');

  constructor(panel, limit) {
    this.limit = limit;
    this.#previous.addEventListener('click', () => this.moveTo(this.offset - limit));
    this.#next.addEventListener('click', () => this.moveTo(this.offset + limit));
    this.#showButtons(false);
    panel.querySelector('.pager').append(this.#text, this.#previous, this.#next);
  }

  get parameters() {
    return { offset: this.offset, limit: this.limit };
  }

  moveTo(offset) {
    this.offset = Math.max(0, offset);
    refresh();
  }

  show(total) {
    if (this.offset > 0 && this.offset >= total) {
      this.moveTo((Math.ceil(total / this.limit) - 1) * this.limit);
    }
    const end = Math.min(total, this.offset + this.limit);
    fill(this.#text, total > this.limit ? `${count(this.offset + 1)}–${count(end)} of ${count(total)}` : '');
    this.#showButtons(total > this.limit);
    this.#previous.disabled = this.offset === 0;
    this.#next.disabled = end === total;
  }

  #showButtons(areShown) {
    this.#previous.hidden = !areShown;
    this.#next.hidden = !areShown;
  }
}

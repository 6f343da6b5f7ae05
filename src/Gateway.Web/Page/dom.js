// Builds and updates elements. Text only ever becomes a text node, never markup.

const svgNamespace = 'http://www.w3.org/2000/svg';
const svgTags = new Set(['svg', 'path', 'rect']);

// Characters that would hide, or reorder the text around them. Names.Printable escapes the same.
const hidden = /(?![\uFE0E\uFE0F])[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/gu;

export const find = selector => document.querySelector(selector);

/** Attributes and children that are null, undefined or false are left out. */
export function element(tag, attributes = {}, ...children) {
  const made = svgTags.has(tag) ? document.createElementNS(svgNamespace, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes).filter(([, value]) => isPresent(value))) {
    made.setAttribute(name, printable(value));
  }
  made.append(...toNodes(children));
  return made;
}

/** Gives a parent these children. Only what differs changes, so that focus, selection and a click survive. */
export function fill(parent, ...children) {
  const wanted = toNodes(children);
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) {
      parent.append(node);
    } else if (old.nodeName !== node.nodeName) {
      old.replaceWith(node);
    } else if (!old.isEqualNode(node)) {
      update(old, node);
    }
  });
  while (parent.childNodes.length > wanted.length) {
    parent.lastChild.remove();
  }
}

/** Fills a panel's table with rows, or with a note if there are none. */
export function fillTable(panel, rows, note) {
  const columns = panel.querySelectorAll('th').length;
  const noteRow = element('tr', {}, element('td', { class: 'note', colspan: columns }, note));
  fill(panel.querySelector('tbody'), rows.length > 0 ? rows : noteRow);
}

export const cell = (className, ...children) => element('td', { class: className }, ...children);
export const span = (className, ...children) => element('span', { class: className }, ...children);

/** A second, smaller line, if there is any text for it. */
export const sub = text => text ? span('sub', text) : null;

function update(old, node) {
  if (old instanceof Text) {
    old.data = node.data;
    return;
  }
  old.getAttributeNames().filter(name => !node.hasAttribute(name)).forEach(name => old.removeAttribute(name));
  node.getAttributeNames().forEach(name => old.setAttribute(name, node.getAttribute(name)));
  fill(old, [...node.childNodes]);
}

function toNodes(children) {
  return children.flat().filter(isPresent).map(child => child instanceof Node ? child : new Text(printable(child)));
}

function printable(value) {
  const escape = unit => `\\u${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;
  return String(value).replace(hidden, found => found.split('').map(escape).join(''));
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

// The page's data, its pickers, and the views that are redrawn when a picker moves.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const state = {};
const views = [];

const byId = (id) => document.getElementById(id);
const unique = (values) => [...new Set(values)];
const ascending = (a, b) => a - b;

// Strings among the children become text nodes, so a name is never read as HTML.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Fill every picker of `key`, and keep its value if that is still on offer.
// An option is {value, label, group}. A picker that offers no choice is disabled.
function offer(key, options, preferred) {
  const values = options.map((option) => option.value);
  if (!values.includes(state[key])) state[key] = values.includes(preferred) ? preferred : values[0];
  for (const select of document.querySelectorAll(`[data-pick="${key}"]`)) {
    const groups = new Map();
    select.replaceChildren();
    for (const { value, label, group } of options) {
      if (group && !groups.has(group)) {
        groups.set(group, select.appendChild(element("optgroup", { label: group })));
      }
      (groups.get(group) ?? select).append(new Option(label, value));
    }
    select.value = state[key];
    select.disabled = options.length < 2;
    select.onchange = () => pick({ [key]: values.find((value) => String(value) === select.value) });
  }
}

function pick(changes) {
  Object.assign(state, changes);
  for (const [key, value] of Object.entries(changes)) {
    for (const select of document.querySelectorAll(`[data-pick="${key}"]`)) select.value = value;
  }
  for (const { keys, draw } of views) if (keys.some((key) => key in changes)) draw();
}

// Draw into the element `id`, if the page has it, at the start and when one of `keys` changes.
function view(id, keys, draw) {
  if (byId(id)) views.push({ keys, draw: () => draw(byId(id)) });
}

// Of the blocks marked data-when-KEY, show those that agree with the pickers.
function showPicked(keys) {
  const draw = () => {
    for (const block of document.querySelectorAll(`[data-when-${keys[0]}]`)) {
      block.hidden = keys.some((key) => block.getAttribute(`data-when-${key}`) !== `${state[key]}`);
    }
  };
  views.push({ keys, draw });
}

function start() {
  for (const section of document.querySelectorAll("section")) {
    const link = element("a", { href: `#${section.id}` }, section.dataset.title);
    document.querySelector("nav").append(link);
  }
  // Each view is its own task, so the first screen draws early and an error stops only one view.
  for (const { draw } of views) setTimeout(draw);
  setTimeout(() => document.body.classList.add("ready"));
}

// Making elements. Text only ever goes in as text nodes, so that a name cannot become markup.

const one = (selector) => document.querySelector(selector);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function label(x, y, anchor, text, attributes = {}) {
  return svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, ...attributes }, text);
}

/** Replace the children, of which there may be more than a call takes arguments. */
function refill(parent, children) {
  parent.replaceChildren();
  for (const child of children) parent.append(child);
}

function linear([low, high], [from, to]) {
  return (value) => from + ((value - low) / (high - low)) * (to - from);
}

/** About `count` round values between the two. */
function ticks([low, high], count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10, 20].find((n) => (high - low) / (n * power) <= count);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

const tickText = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 12 }).format;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
const widthOf = (text) => ruler.measureText(text).width;

/** The text, cut in the middle if need be: asset numbers often differ only at the end. */
function fitted(text, width) {
  const letters = [...text];
  for (let half = Math.min(letters.length >> 1, 30); widthOf(text) > width && half; half--) {
    text = `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
  }
  return text;
}

/** Show what `describe` returns for the pointer's place, beside the pointer. */
function explain(element, describe) {
  const tip = one("#tip");
  element.onpointerleave = () => (tip.hidden = true);
  element.onpointermove = (event) => {
    tip.textContent = describe(event) ?? "";
    tip.hidden = !tip.textContent;
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
  };
}

// The map, and how it follows the list. It goes on from itinerary.js.
const map = find("#map"), tip = find("#tip");
const MOST_LABELS = 60, MOST_ARROWS = 600, ARROW_GAP = 70, REACH = 16; // The last two are in pixels.
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

// Drawing

function draw(parent, tag, attributes = {}) {
  const element = parent.appendChild(document.createElementNS(map.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}
const dots = (rows) => rows.map((row) => `M${data.points[row]}h1e-4`).join("");
const width = Math.min(2, Math.max(0.6, 40 / Math.sqrt(data.points.length)));
const drawDepots = (parent, rows) => draw(parent, "path", { d: dots(rows), stroke: "black", "stroke-width": 11, style: "stroke-linecap: square" });
function drawRoute(parent, route) {
  const group = draw(parent, "g", { stroke: route.colour });
  if (route.rows.length) {
    draw(group, "path", { d: "M" + route.rows.map((row) => data.points[row]).join("L"), "stroke-width": width });
    draw(group, "path", { d: dots(stopsOf(route)), "stroke-width": width * (width > 0.6 ? 3.2 : 2) });
  }
  return group;
}
/** Arrowheads along a route, of one size on the screen. `pixel` is in the map's units. */
function arrows(route, pixel, inView, most) {
  const heads = [];
  let since = ARROW_GAP * pixel;
  for (let place = 1; place < route.rows.length && heads.length < most; place++) {
    const [a, b] = [place - 1, place].map((own) => data.points[route.rows[own]]);
    const length = Math.hypot(b[0] - a[0], b[1] - a[1]), middle = [0.4 * a[0] + 0.6 * b[0], 0.4 * a[1] + 0.6 * b[1]];
    if ((since += length) < ARROW_GAP * pixel || length < 4 * pixel || !inView(middle)) continue;
    const [x, y] = [0, 1].map((axis) => ((b[axis] - a[axis]) / length) * 4 * pixel);
    heads.push(`M${middle}m${-x - y},${x - y}l${2 * x + y},${2 * y - x}l${y - 2 * x},${-2 * y - x}`);
    since = 0;
  }
  return heads.join("");
}
/** Draw the labels that there is room for. Earlier ones have priority, and long ones lose whole words. */
function drawLabels(parent, labels, pixel, inView = () => true) {
  const taken = [];
  for (const [row, text] of labels) {
    const [dot, y] = data.points[row], shown = text.replace(/^(.{20}\S{0,20})\s.{4,}|^(.{40}).+/u, "$1$2…"), wide = (shown.length * 6.5 + 8) * pixel;
    const leftward = [0, 1, 0.5].find((part) => inView([dot - part * wide, y]) && inView([dot + (1 - part) * wide, y])) ?? 0;
    const x = dot - leftward * wide, anchor = ["start", "middle", "end"][2 * leftward];
    if (taken.some(([left, right, at]) => x < right && x + wide > left && Math.abs(y - at) < 12 * pixel)) continue;
    taken.push([x, x + wide, y]);
    draw(parent, "text", { x: dot + (6 - 12 * leftward) * pixel, y: y - 5 * pixel, "text-anchor": anchor, "font-size": 11 * pixel }).textContent = shown;
  }
}
function boxOf(points) {
  const [left, top] = [0, 1].map((axis) => -largest(points.map((point) => -point[axis])));
  const [wide, high] = [left, top].map((low, axis) => largest(points.map((point) => point[axis])) - low);
  const margin = Math.max(wide, high) * 0.08 || 10;
  return [left - margin, top - margin, wide + 2.5 * margin, high + 2 * margin];
}

// The list, and the map that follows it

let view, focus = null, chosen = null, pending = false;
document.title = data.title;
data.title.replace(/([,:;]) /g, "$1\n").split("\n").forEach((phrase) => add(find("h1"), "span", phrase, "phrase").after(" "));
Object.assign(find("#note"), { textContent: data.note, hidden: !data.note });
if (data.routes[0].times) {
  addKey(find("#key"));
  addAxis(find("#routes"));
}
for (const route of data.routes) {
  route.group = drawRoute(map, route);
  route.arrows = draw(route.group, "path", { "stroke-width": 1.6 });
  const entry = Object.assign(add(find("#routes"), "div"), { className: "route" });
  route.box = Object.assign(add(entry, "input"), { type: "checkbox", checked: true, onchange: refresh, ariaLabel: `Show ${route.name}` });
  route.details = add(entry, "details");
  const summary = add(route.details, "summary");
  addSummary(summary, route.name, route.summary);
  if (route.times) addTimeline(summary, route);
  else Object.assign(add(summary, "div", "", "share").style, { width: `${100 * route.share}%`, background: route.colour });
  summary.onclick = () => {
    focus = route.details.open ? null : route;
    list(route);
    refresh();
  };
}
if (data.leftOut) {
  draw(map, "path", { d: dots(data.leftOut.rows), stroke: "#777", "stroke-width": 4.5 * width });
  draw(map, "path", { d: dots(data.leftOut.rows), stroke: "white", "stroke-width": 2.8 * width });
  const details = add(add(find("#routes"), "div", "", "route left-out"), "details");
  addSummary(add(details, "summary"), "Left out", [data.leftOut.summary]);
  addLeftOut(details).forEach((line, place) => (line.onclick = () => mark(line, data.leftOut.rows[place], null)));
}
drawDepots(map, data.depots);
const ring = draw(map, "circle", { fill: "none", stroke: "black" }), labels = draw(map, "svg", { overflow: "visible" });

function list(route) {
  if (route.lines) return;
  route.lines = addTable(route.details, route);
  route.lines.forEach((line, place) => (line.onclick = () => choose(route, place)));
}
function choose(route, place) {
  list(route);
  route.details.open = route.box.checked = true;
  mark(route.lines[place], route.rows[place], route);
}
/** Mark a line of the list and its place on the map, and dim every route but this one. */
function mark(line, row, route) {
  chosen?.line.classList.remove("chosen");
  chosen = { line, at: data.points[row] };
  chosen.line.classList.add("chosen");
  chosen.line.scrollIntoView({ block: "nearest" });
  focus = route;
  if (!inView()(chosen.at)) show([chosen.at[0] - view[2] / 2, chosen.at[1] - view[3] / 2, view[2], view[3]]);
  refresh();
}
const pointer = (clientX, clientY) => new DOMPoint(clientX, clientY).matrixTransform(map.getScreenCTM().inverse());
function inView() {
  const { left, top, right, bottom } = map.getBoundingClientRect(), low = pointer(left, top), high = pointer(right, bottom);
  return ([x, y]) => x >= low.x && x <= high.x && y >= low.y && y <= high.y;
}
/** Redraw everything that keeps its size on the screen when the map is zoomed. */
function refresh() {
  const pixel = 1 / map.getScreenCTM().a, visible = inView(), shown = data.routes.filter((route) => route.box.checked);
  const lit = focus?.box.checked ? [focus] : shown;
  for (const route of data.routes) {
    route.group.style.display = route.box.checked ? "" : "none";
    route.group.classList.toggle("dim", !lit.includes(route));
    route.arrows.setAttribute("d", lit.includes(route) ? arrows(route, pixel, visible, MOST_ARROWS / lit.length) : "");
  }
  const served = lit.flatMap((route) => stopsOf(route).map((row, place) => [row, place + 1]));
  const stops = [...served, ...(lit === shown && data.leftOut ? data.leftOut.rows.map((row) => [row]) : [])].filter(([row]) => visible(data.points[row]));
  const text = ([row, number]) => [row, [lit.length === 1 && number, data.named && data.names[row]].filter(Boolean).join(" ")];
  const depots = data.named ? data.depots.slice(0, MOST_LABELS).map((row) => [row, data.names[row]]) : [];
  labels.replaceChildren();
  drawLabels(labels, [...depots, ...(stops.length <= MOST_LABELS ? stops.map(text) : [])], pixel, visible);
  const circle = { cx: chosen?.at[0] ?? 0, cy: chosen?.at[1] ?? 0, r: chosen ? 9 * pixel : 0, "stroke-width": 2 * pixel };
  for (const [name, value] of Object.entries(circle)) ring.setAttribute(name, value);
  const scale = find("#scale");
  if (!data.scale) return void (scale.textContent = "Placed so as to match the distances roughly");
  const room = 120 * pixel * data.scale[0], power = 10 ** Math.floor(Math.log10(room));
  const round = [5, 2, 1].find((digit) => digit * power <= room) * power;
  const [size, unit] = data.scale[1] === "km" && round < 1 ? [1000 * round, "m"] : [round, data.scale[1]];
  Object.assign(scale, { className: "bar", textContent: `${size.toLocaleString("en", { maximumSignificantDigits: 1 })} ${unit}` }).style.width = `${(120 * round) / room}px`;
}
function show(box) {
  map.setAttribute("viewBox", (view = box).join(" "));
  if (!pending) requestAnimationFrame(() => { pending = false; refresh(); });
  pending = true;
}
function zoom(factor, { x, y } = { x: view[0] + view[2] / 2, y: view[1] + view[3] / 2 }) {
  show([x + (view[0] - x) * factor, y + (view[1] - y) * factor, view[2] * factor, view[3] * factor]);
}
function nearest(event) {
  const { x, y } = pointer(event.clientX, event.clientY);
  let reach = REACH / map.getScreenCTM().a, found = null;
  for (const route of data.routes.filter((own) => own.box.checked)) {
    route.rows.forEach((row, place) => {
      const distance = Math.hypot(data.points[row][0] - x, data.points[row][1] - y);
      if (distance < reach) [reach, found] = [distance, [route, place]];
    });
  }
  return found;
}

const fingers = new Map();
let dragged = 0;
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 0.8 : 1.25, pointer(event.clientX, event.clientY));
}, { passive: false });
map.onpointerdown = (event) => {
  fingers.set(event.pointerId, event);
  dragged = 0;
};
map.onpointerup = map.onpointercancel = map.onpointerleave = (event) => {
  fingers.delete(event.pointerId);
  tip.hidden = true;
};
map.onclick = (event) => {
  const found = dragged < 6 && nearest(event);
  if (found) choose(...found);
  else if (dragged < 6) refresh((focus = null));
};
map.onpointermove = (event) => {
  const before = fingers.get(event.pointerId), other = [...fingers.values()].find((own) => own !== before);
  if (before) {
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    const [from, to] = [before, event].map((own) => pointer(own.clientX, own.clientY));
    if (other) zoom(apart(before, other) / (apart(event, other) || 1), pointer(other.clientX, other.clientY));
    else show([view[0] + from.x - to.x, view[1] + from.y - to.y, view[2], view[3]]);
    dragged += apart(before, event);
    return void fingers.set(event.pointerId, event);
  }
  const [route, place] = nearest(event) ?? [];
  const about = route && isStop(route, place) ? ` (${route.name}, stop ${route.labels[place]}, ${data.arrivalHeading.toLowerCase()} ${route.arrivals[place]})` : "";
  Object.assign(tip, { textContent: route ? data.names[route.rows[place]] + about : "", hidden: !route });
  Object.assign(tip.style, { left: `${event.clientX + 12}px`, top: `${event.clientY + 12}px` });
};
find("#in").onclick = () => zoom(0.6);
find("#out").onclick = () => zoom(1 / 0.6);
find("#reset").onclick = () => show(boxOf(data.points));
find("#print").onclick = () => print();
for (const id of ["all", "none"]) {
  find(`#${id}`).onclick = () => {
    data.routes.forEach((route) => (route.box.checked = id === "all"));
    refresh((focus = null));
  };
}
addEventListener("resize", refresh);
show(boxOf(data.points));
refresh();
if (data.points.length <= 2000) data.routes.forEach(list); // The browser's search finds only listed stops.

// A sheet for each route that is shown

function makeSheets() {
  find("#sheets").replaceChildren();
  for (const route of data.routes.filter((own) => own.box.checked && own.rows.length)) {
    const sheet = add(find("#sheets"), "section"), box = boxOf(route.rows.map((row) => data.points[row]));
    addSummary(add(sheet, "h1"), route.name, [data.date, ...route.summary].filter(Boolean));
    const own = draw(sheet, "svg", { viewBox: box.join(" ") }), pixel = Math.max(box[2] / 700, box[3] / 283);
    draw(drawRoute(own, route), "path", { d: arrows(route, pixel, () => true, MOST_ARROWS), "stroke-width": 1.6 });
    drawDepots(own, route.rows.filter((_, place) => !isStop(route, place)));
    drawLabels(own, stopsOf(route).slice(0, 1000).map((row, place) => [row, `${place + 1}`]), pixel);
    if (route.times) [addAxis, addTimeline].forEach((addPart) => addPart(sheet, route));
    addTable(sheet, route);
  }
  if (data.leftOut) {
    const sheet = add(find("#sheets"), "section");
    addSummary(add(sheet, "h1"), "Left out", [data.leftOut.summary]);
    addLeftOut(sheet);
  }
}
addEventListener("beforeprint", makeSheets);
if (data.points.length <= 2000) makeSheets(); // Some ways of printing send no beforeprint event.

if (data.history.length > 1) {
  const [end, best] = data.history.at(-1), range = Math.min(data.history[0][1] - best, best / 4) || 1;
  const steps = data.history.map(([seconds, value]) => `H${seconds / (end || 1)}V${Math.max(0, 1 - (value - best) / range)}`);
  draw(find("#history"), "path", { d: "M0,0" + steps.join(""), stroke: "black" });
  find("#search h2").textContent += ` over ${Number(end.toPrecision(2))} s`;
} else {
  find("#search").hidden = true;
}

// What a driver reads: each route's stops, with their times, details and links. page.js has the map.
"use strict";
const find = (selector) => document.querySelector(selector);
const data = JSON.parse(find("#data").textContent);
const isStop = (route, place) => typeof route.labels[place] === "number";
const stopsOf = (route) => route.rows.filter((_, place) => isStop(route, place));

function add(parent, tag, text = "", className = "") {
  const element = Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });
  if (className) element.className = className;
  return element;
}
/** A name and its summary. A line may break between the summary's phrases, but not within one. */
function addSummary(parent, name, phrases) {
  add(parent, "b", name).after(":");
  phrases.forEach((phrase, index) => add(parent, "span", phrase + (index + 1 < phrases.length ? "," : ""), "phrase").before(" "));
}

// Where a stop is

/** The link that opens this device's own navigation app. Nothing is fetched until it is followed. */
function navigationLink(row) {
  const place = data.onEarth ? data.positions[row].replace(" ", "") : encodeURIComponent(data.addresses?.[row] ?? "");
  if (!place) return null;
  if (/Android/.test(navigator.userAgent)) return `geo:${data.onEarth ? place : "0,0"}?q=${place}`;
  if (/iPhone|iPad|Macintosh/.test(navigator.userAgent)) return `https://maps.apple.com/?daddr=${place}`;
  return `https://www.google.com/maps/dir/?api=1&destination=${place}`;
}
function addLink(parent, text, href, className) {
  const link = Object.assign(add(parent, "a", text, className), { href, rel: "noreferrer", onclick: (event) => event.stopPropagation() });
  if (href.startsWith("https")) link.target = "_blank";
}
function addPlace(cell, row) {
  for (const { heading, texts, arePhones } of data.details.filter((own) => own.texts[row])) {
    const line = add(cell, "div"), text = texts[row];
    add(line, "span", `${heading}: `, "faint");
    if (arePhones && /^\+?[\d ()./-]{5,24}$/.test(text)) addLink(line, text, `tel:${text.replace("(0)", text[0] === "+" ? "" : "0").replace(/[^+\d]/g, "")}`);
    else line.append(text);
  }
  const link = navigationLink(row), line = add(cell, "div", data.positions?.[row], "faint");
  if (link) addLink(line, "Navigate", link, "navigate");
}

// Timelines. Their times are per cent of the period that all routes span.

function addBar(track, from, to, className, colour) {
  Object.assign(add(track, "i", "", className).style, { left: `${from}%`, width: `${to - from}%`, ...(colour && { background: colour }) });
}
function addVisitBars(track, route, place) {
  const [arrival, begin, departure] = route.times[place];
  if (begin > arrival) addBar(track, arrival, begin, "wait");
  if (route.late[place]) addBar(track, begin, departure, "late");
  else if (route.labels[place] === "Reload") addBar(track, begin, departure, "reload");
  else if (isStop(route, place)) addBar(track, begin, departure, "service", route.colour);
}
function addTimeline(parent, route) {
  const track = add(parent, "div", "", "timeline");
  if (!route.rows.length) return;
  addBar(track, route.times[0][0], route.times.at(-1)[2], "travel", route.colour);
  route.rows.forEach((_, place) => addVisitBars(track, route, place));
}
function addWindow(parent, route, place) {
  const track = add(parent, "div", "", "timeline thin"), [opens, closes] = route.times[place].slice(3);
  addBar(track, opens, closes, "window");
  addVisitBars(track, route, place);
}
function addKey(parent) {
  const occurs = { reload: (route) => route.labels.includes("Reload"), late: (route) => Object.keys(route.late).length };
  for (const kind of ["travel", "service", "wait", "window", "reload", "late"]) {
    if (!occurs[kind] || data.routes.some(occurs[kind])) add(add(parent, "span"), "i", "", kind).after(kind);
  }
}
function addAxis(parent) {
  const axis = add(parent, "div", "", "axis");
  for (const [at, text] of data.ticks) Object.assign(add(axis, "span", text).style, { left: `${at}%` });
}

// Lists of stops

function addLine(body, label, row, figures, notes) {
  const line = add(body, "tr");
  add(line, "td", label, "label");
  add(line, "td", data.names[row], "name");
  figures.forEach((text) => add(line, "td", text, "figure"));
  const cell = add(line, "td", "", "notes");
  if (notes.length) {
    const facts = add(cell, "div");
    notes.forEach((note, index) => add(facts, "span", note + (index + 1 < notes.length ? " ·" : ""), "phrase").after(" "));
  }
  addPlace(cell, row);
  return line;
}
function addTable(parent, route) {
  const table = add(parent, "table"), top = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const [title, kind] of [["#", "label"], ["Stop", "name"], ["Leg", "figure"], [data.arrivalHeading, "figure"]]) add(top, "th", title, kind);
  return route.rows.map((row, place) => {
    const figures = [place ? route.legs[place] : "", place || route.times ? route.arrivals[place] : ""];
    const line = addLine(body, route.labels[place], row, figures, route.notes[place]), notes = line.lastChild;
    if (route.late[place]) notes.prepend(add(notes, "div", route.late[place], "warning"));
    if (route.times && isStop(route, place)) addWindow(add(line, "td", "", "track"), route, place);
    return line;
  });
}
function addLeftOut(parent) {
  const body = add(add(parent, "table"), "tbody");
  return data.leftOut.rows.map((row, place) => addLine(body, "", row, [], data.leftOut.notes[place]));
}

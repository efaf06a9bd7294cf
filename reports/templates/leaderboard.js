"use strict";
// The view is the three menus, and lives in the address as #track=...&technique=...&score=...

const data = JSON.parse(document.getElementById("data").textContent);
const MENUS = ["track", "technique", "score"];
const byId = (id) => document.getElementById(id);

// Strings among the children become text, never markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Fills a menu, and returns its value: the one asked for if it is there, and else the first.
function fillMenu(id, values, asked, titleOf = (value) => value) {
  byId(id).replaceChildren(...values.map((value) => element("option", { value }, titleOf(value))));
  byId(id).value = values.includes(asked) ? asked : values[0];
  return byId(id).value;
}

function bar({ value, low, high }, [left, right]) {
  const along = (number) => (100 * (Math.min(number, right) - left)) / (right - left || 1);
  const span = element("div", { className: "span" });
  const dot = element("div", { className: "dot" });
  span.style.left = `${along(low ?? value)}%`;
  span.style.right = `${100 - along(high ?? value)}%`;
  dot.style.left = `${along(value)}%`;
  return element("div", { className: "bar" }, span, dot);
}

function showRanking(score, ranking) {
  const rows = ranking.rows.map(([method, rank, value, low, high]) => ({ method, rank, value, low, high }));
  const scored = rows.filter((row) => row.value !== null);
  const ends = [
    Math.min(...scored.map((row) => row.low ?? row.value)),
    Math.max(...scored.map((row) => row.high ?? row.value)),
  ];
  const written = (number) => number.toFixed(3);

  function cells(row) {
    const method = data.methods[row.method];
    const noteUnderName = element("div", { className: "note" }, method.note);
    const name = element("td", { title: method.summary }, method.name, noteUnderName);
    const note = element("td", { className: "note" }, method.note);
    if (row.value === null) {
      return [element("td", {}, "–"), name, element("td", { className: "number" }, "–"), element("td"), note];
    }
    const isTied = scored.some((other) => other !== row && other.rank === row.rank);
    const interval = row.low === null || row.high === null ? "" : ` (${written(row.low)}–${written(row.high)})`;
    return [
      element("td", {}, isTied ? `${row.rank}=` : `${row.rank}`),
      name,
      element("td", { className: row.rank === 1 ? "number first" : "number" }, written(row.value) + interval),
      element("td", {}, bar(row, ends)),
      note,
    ];
  }

  const heading = (content, className = "") => element("th", { scope: "col", className }, content);
  const scale = element("div", { className: "ends" }, ...ends.map((end) => element("span", {}, written(end))));
  const headings = [
    heading("Rank"),
    heading("Method"),
    heading(data.scores[score].title, "number"),
    heading(scale),
    heading("Note", "note"),
  ];
  byId("ranking").replaceChildren(
    element("thead", {}, element("tr", {}, ...headings)),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...cells(row)))),
  );
}

function aboutSet(name, open) {
  const set = data.sets[name];
  const facts = Object.entries(set.facts).flatMap(([title, text]) => [element("dt", {}, title), element("dd", {}, text)]);
  return element(
    "details",
    { open },
    element("summary", {}, `${name} (${set.technique}, ${set.spectra} spectra)`),
    element("p", {}, `${set.summary} `, element("a", { href: set.address }, "The original files.")),
    element("dl", {}, ...facts),
  );
}

function show() {
  const asked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const track = fillMenu("track", Object.keys(data.tracks), asked.track);
  const technique = fillMenu("technique", Object.keys(data.tracks[track]), asked.technique);
  const choice = data.tracks[track][technique];
  const score = fillMenu("score", Object.keys(choice.rankings), asked.score, (name) => data.scores[name].title);
  const ranking = choice.rankings[score];

  const sentences = [];
  const replaced = MENUS.filter((id) => asked[id] && asked[id] !== byId(id).value);
  for (const id of replaced) sentences.push(`There is no ${id} "${asked[id]}" for this choice, so another is shown.`);
  if (ranking) {
    const where = ranking.sets.length > 1 ? `${ranking.sets.length} sets, with one vote each` : ranking.sets[0];
    sentences.push(data.scores[score].definition, `It is taken on ${where}.`);
    const without = choice.sets.filter((name) => !ranking.sets.includes(name));
    if (without.length) sentences.push(`It cannot be measured on ${without.join(", ")}.`);
    showRanking(score, ranking);
  } else {
    sentences.push("None of these methods has a score here.");
    byId("ranking").replaceChildren();
  }
  byId("about").textContent = sentences.join(" ");
  const sets = choice.sets.filter((name) => name in data.sets);
  byId("sets").replaceChildren(...sets.map((name) => aboutSet(name, sets.length <= 2)));
}

for (const id of MENUS) {
  byId(id).addEventListener("change", () => {
    location.hash = new URLSearchParams(MENUS.map((menu) => [menu, byId(menu).value]));
  });
}
addEventListener("hashchange", show);
// A link would replace the view in the address.
byId("to-notes").addEventListener("click", () => byId("notes-heading").scrollIntoView());
byId("notes").append(...data.notes.map((note) => element("li", {}, note)));
show();

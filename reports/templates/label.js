// The page of `peakbench label`: its controls and its keys.
"use strict";

const DISPUTE_WIDTHS = 8; // of the place, to either side of one that the user goes to
const MOST_NAMED = 4; // files in a message

// The spectrum on show, and what is being done to it. LabelLayer describes these.
const editor = {
  sheet: null,
  selected: null,
  shown: null, // the sheet's spectrum, ready to draw
  visited: null, // the place in dispute that was last gone to
  tool: "zoom",
  showsDisputes: false, // not kept in the address: a page opens with no method's answer

  get labels() {
    return this.sheet.labels;
  },
  get disputes() {
    return (this.showsDisputes && !isTurned(this.sheet) && this.sheet.disputes) || [];
  },
  get snaps() {
    return !view.get("exact");
  },
  get sign() {
    return signOf(this.sheet);
  },

  commit(labels, selected = this.selected) {
    store.apply([[this.sheet, labels]]);
    say();
    this.select(selected);
  },
  select(row) {
    this.selected = row;
    drawLabels();
  },
  retract() {
    store.undo();
    store.undone.pop();
  },
};

const plot = new SpectrumPlot(byId("plot"), { wheelZooms: true, onDrawn: () => layer.draw() });
const layer = new LabelLayer(plot, editor);
const aboutFields = [byId("polarity"), ...byId("about").querySelectorAll("[name]")]; // its row of spectra.csv
const say = (...parts) => byId("status").replaceChildren(...parts);
const peaksIn = (labels) => labels.rows.filter(isPeak);
const signOf = ({ labels, spectrum }) => ({ up: 1, down: -1 })[labels.about.polarity?.toLowerCase()] ?? spectrum.sign;
const isTurned = (sheet) => signOf(sheet) !== sheet.spectrum.sign; // since the methods were run on it
const isEmpty = (labels) => labels.done && !peaksIn(labels).length;
const openSheet = (sheet) => view.go({ spectrum: sheet.file, ...plot.zoomFor(sheet.spectrum) });
const laterSheets = () => shownSheets.slice(shownSheets.indexOf(editor.sheet) + 1);

function listed(some) {
  const names = some.slice(0, MOST_NAMED).map(({ file }) => file).join(", ");
  return some.length > MOST_NAMED ? `${names} and ${some.length - MOST_NAMED} more` : names;
}

// The places in dispute that the user has not settled with a label or a stretch.
function openDisputes({ disputes, labels }) {
  const settles = (row, [start, end]) => (row.start ?? row.position) <= end && start <= (row.end ?? row.position);
  return (disputes ?? []).filter((place) => !labels.rows.some((row) => settles(row, place)));
}

function sheetTitle(sheet) {
  const count = peaksIn(sheet.labels).length;
  const marks = count ? [counted(count, "label")] : [];
  if (sheet.labels.done) marks.push(count ? "done ✓" : "empty ✓");
  const open = editor.showsDisputes && !isTurned(sheet) ? openDisputes(sheet).length : 0;
  if (open) marks.push(`${open} in dispute`);
  return marks.length ? `${sheet.file} — ${marks.join(", ")}` : sheet.file;
}

function drawLabels() {
  if (!editor.labels.rows.includes(editor.selected)) editor.selected = null;
  drawControls();
  drawTable();
}

function drawControls() {
  const { sheet, labels } = editor;
  const index = shownSheets.indexOf(sheet);
  fillSelect(byId("spectrum"), shownSheets.map((one, number) => [number, sheetTitle(one)]), index);
  connectSteps("spectrum", shownSheets, index, openSheet);
  byId("done").checked = labels.done;
  byId("empty").checked = isEmpty(labels);
  byId("copy").disabled = !laterSheets().length || !labels.rows.length;
  byId("undo").disabled = !store.done.length;
  byId("redo").disabled = !store.undone.length;
  byId("snap").checked = editor.snaps;
  for (const radio of byId("tools").querySelectorAll("input")) radio.checked = radio.value === editor.tool;
  for (const field of aboutFields) field.value = labels.about[field.name] ?? "";
  drawDisputes();
  drawProgress();
}

function drawDisputes() {
  const { sheet, showsDisputes } = editor;
  byId("suggest").checked = showsDisputes;
  byId("next-dispute").hidden = !editor.disputes.length;
  let text = "No methods were compared on this spectrum.";
  if (sheet.disputes) text = `${counted(sheet.disputes.length, "place")}. A label put in one is saved as suggested.`;
  if (sheet.disputes && isTurned(sheet)) text = "The methods looked the other way. Save, and run the command again.";
  byId("disputes").textContent = showsDisputes ? text : "";
}

function warningsOf({ warnings, labels, looks_inverted: looksInverted, spectrum }) {
  const texts = [...warnings];
  if (!store.works) texts.unshift("This browser does not let the page keep your work. Save before you close it.");
  if (looksInverted && !labels.about.polarity) {
    const way = spectrum.sign > 0 ? "down" : "up";
    texts.push(`The strongest features point ${way}. If they are your peaks, choose “${way}” under the plot.`);
  }
  return texts;
}

function drawProgress() {
  const done = shownSheets.filter(({ labels }) => labels.done).length;
  const unsaved = shownSheets.some(({ saved }) => !saved) ? " Not saved yet." : "";
  byId("progress").textContent = `${done} of ${shownSheets.length} done.${unsaved}`;
  fillList(byId("warnings"), warningsOf(editor.sheet));
  const conflicts = shownSheets.filter(({ conflict }) => conflict);
  byId("conflict").hidden = !conflicts.length;
  byId("conflict").firstChild.textContent =
    `This browser holds unsaved labels of ${listed(conflicts)}, but the folder has changed since. You see its own.`;
  byId("revert").hidden = shownSheets.every(({ labels, inFolder }) => isSame(labels, inFolder));
}

function draw() {
  const sheet = shownSheets.find(({ file }) => file === view.get("spectrum")) ?? shownSheets[0];
  if (sheet !== editor.sheet) {
    Object.assign(editor, { sheet, shown: opened(sheet.spectrum) });
    say();
  }
  plot.show(editor.shown);
  drawLabels();
}

function setAbout({ name, value }) {
  editor.commit({ ...editor.labels, about: changed(editor.labels.about, { [name]: value.trim() }) });
}

function setDone(done) {
  editor.commit({ ...editor.labels, done });
}

function setEmpty(empty) {
  const count = peaksIn(editor.labels).length;
  const rows = editor.labels.rows.filter((row) => !isPeak(row));
  editor.commit({ ...editor.labels, rows, done: empty });
  if (count) say(`Removed ${counted(count, "label")}. Undo brings them back.`);
}

// A spectrum that was only passed over must not be recorded as having no peaks.
function finishAndGoOn() {
  if (!editor.labels.done && !peaksIn(editor.labels).length) {
    return say("This spectrum has no labels. Press E if it has no peaks, or → to leave it for later.");
  }
  setDone(true);
  const next = [...laterSheets(), ...shownSheets].find(({ labels }) => !labels.done);
  if (next) view.go({ spectrum: next.file, zoom: null }); // all of it is to be looked at
  else say("Every spectrum is done. Now save.");
}

// To the next spectrum of the same series, or else to the next that is in none.
function copyToNext() {
  const { series } = editor.labels.about;
  const target =
    laterSheets().find(({ labels }) => labels.about.series === series) ??
    laterSheets().find(({ labels }) => !series || !labels.about.series);
  if (!target) return say("There is no later spectrum of this series.");
  const { labels, added, known, outside } = withCopies(editor.labels, target.labels, opened(target.spectrum).spectrum);
  store.apply([[target, labels]]);
  openSheet(target);
  const sentences = [`Copied ${counted(added, "label")} here. Check each against this spectrum.`];
  if (known) sentences.push(`It had ${known} already.`);
  if (outside) sentences.push(`${outside} would lie outside its axis.`);
  say(sentences.join(" "));
}

function goToNextDispute() {
  editor.showsDisputes = true;
  const isWhole = plot.range === editor.shown.whole;
  const middle = (range) => (range[0] + range[1]) / 2;
  const passed = editor.visited?.sheet === editor.sheet && !isWhole ? editor.visited.end : -Infinity;
  const place = editor.disputes.find(([, end]) => end > passed);
  editor.visited = place && { sheet: editor.sheet, end: place[1] };
  const margin = place && DISPUTE_WIDTHS * (place[1] - place[0]);
  plot.zoomTo(place ? [middle(place) - margin, middle(place) + margin] : null);
  const number = editor.disputes.indexOf(place) + 1;
  say(place ? `Place ${number} of ${editor.disputes.length}.` : "There is no further place.");
}

function save() {
  document.activeElement.blur(); // takes a name that is being typed
  if (!sheets.some((sheet) => truthRows(sheet).length)) return say("There are no labels to save yet.");
  saveTables();
  drawLabels();
  const again = (name, onclick) => element("button", { type: "button", onclick }, name);
  say("Your browser has downloaded ", again(data.truth.name, saveTruth), " and ", again(data.index.name, saveIndex));
  const sentences = [". Put both into the folder, under these names. If one is missing, click its name."];
  const open = sheets.filter(({ labels }) => !labels.done);
  const begun = open.filter((sheet) => truthRows(sheet).length);
  const untouched = open.filter((sheet) => !begun.includes(sheet));
  if (begun.length) {
    sentences.push(`Not done, so peaks found away from the labels will not count as false: ${listed(begun)}.`);
  }
  if (untouched.length) sentences.push(`Not labelled, so a run leaves them out: ${listed(untouched)}.`);
  byId("status").append(sentences.join(" "));
}

function showChanged(sheet) {
  say();
  if (sheet && sheet !== editor.sheet) openSheet(sheet);
  else drawLabels();
}

function applyToAll(labelsOf) {
  store.apply(shownSheets.map((sheet) => [sheet, labelsOf(sheet)]));
  drawLabels();
}

function setOption(name, value) {
  editor[name] = value;
  drawLabels();
}

const click = (id) => () => byId(id).click();
const removeSelected = () => editor.selected && editor.commit(withRow(editor.labels, editor.selected, null), null);
const KEYS = {
  arrowleft: click("previous-spectrum"),
  p: click("previous-spectrum"),
  arrowright: click("next-spectrum"),
  n: click("next-spectrum"),
  enter: finishAndGoOn,
  d: click("done"),
  e: click("empty"),
  c: click("copy"),
  l: click("log"),
  s: click("suggest"),
  g: goToNextDispute,
  f: () => editor.selected && isPeak(editor.selected) && changeRow(editor.selected, { faint: !editor.selected.faint }),
  delete: removeSelected,
  backspace: removeSelected,
  escape: () => {
    layer.cancel();
    editor.select(null);
  },
  ",": () => plot.pan(-1),
  ".": () => plot.pan(1),
  0: () => plot.zoomTo(null),
  1: () => setOption("tool", "zoom"),
  2: () => setOption("tool", "bounds"),
  3: () => setOption("tool", "stretch"),
  4: () => setOption("tool", "shift"),
};
const KEYS_WITH_CTRL = { z: click("undo"), y: click("redo"), s: save };

function pressKey(event) {
  const key = event.key.toLowerCase();
  const isTyping = event.target.matches("input:not([type=checkbox], [type=radio]), select");
  let action = event.altKey ? null : KEYS[key];
  if (event.ctrlKey || event.metaKey) action = event.shiftKey && key === "z" ? click("redo") : KEYS_WITH_CTRL[key];
  if (isTyping && key === "enter") return event.target.blur();
  if (!action || (isTyping && action !== save) || (key === "enter" && event.target.matches("button, summary"))) return;
  event.preventDefault();
  action();
}

// After a click on a control, the keys belong to the plot again. Whoever came by the keyboard keeps the focus.
addEventListener("click", ({ target, detail }) => {
  if (detail && target.matches("button, summary")) target.blur();
});
addEventListener("keydown", pressKey);
addEventListener("storage", () => {
  store.load(); // the same page in another tab
  drawLabels();
});
addEventListener("beforeunload", (event) => {
  if (!store.works && shownSheets.some(({ saved }) => !saved)) event.preventDefault();
});
byId("spectrum").onchange = ({ target }) => {
  openSheet(shownSheets[target.value]);
  target.blur();
};
byId("about").onchange = ({ target }) => setAbout(target);
byId("polarity").onchange = ({ target }) => {
  setAbout(target);
  target.blur();
};
byId("tools").onchange = ({ target }) => setOption("tool", target.value);
byId("suggest").onchange = ({ target }) => setOption("showsDisputes", target.checked);
byId("snap").onchange = ({ target }) => view.adjust({ exact: !target.checked && 1 });
byId("done").onchange = ({ target }) => setDone(target.checked);
byId("empty").onchange = ({ target }) => setEmpty(target.checked);
byId("copy").onclick = copyToNext;
byId("next-dispute").onclick = goToNextDispute;
byId("undo").onclick = () => showChanged(store.undo());
byId("redo").onclick = () => showChanged(store.redo());
byId("save").onclick = save;
byId("revert").onclick = () => applyToAll(({ inFolder }) => inFolder);
byId("conflict").lastChild.onclick = () => applyToAll(({ conflict, labels }) => conflict ?? labels);

store.load();
fillList(byId("left-out"), data.left_out);
const firstOpen = shownSheets.find(({ labels }) => !labels.done) ?? shownSheets[0];
if (!view.get("spectrum")) view.store({ spectrum: firstOpen.file });
view.start(draw);

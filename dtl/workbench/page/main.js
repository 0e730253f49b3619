// Ties the parts together. An edit is checked first; if it is sound, the database and the ECG follow.

import { setUpDialog, showEffect } from "./database.js";
import { openFiles, placeButton, showReading, showTracing } from "./ecg.js";
import { Editor } from "./editor.js";
import { Files } from "./files.js";
import { $, element, guarded, latestOnly, request, showAlert, withCode } from "./tools.js";

const TYPING_PAUSE = 150; // ms

const start = await request("start");
const files = new Files(start.folder);
const state = { problems: [], paths: {}, why: null, mustJump: false, listedCode: null, hasDatabase: Boolean(start.database) };
const hasErrors = () => state.problems.some(({ severity }) => severity === "error");

let typingTimer;
const editor = new Editor($("#editor"), files, start, { onEdit, goTo });

function onEdit() {
  showFiles();
  markStale();
  clearTimeout(typingTimer);
  typingTimer = setTimeout(check, TYPING_PAUSE);
}

// Asks about the text as it is now, and gives null if that or the question has changed by the time of the reply.
async function aboutDrafts(name, fields, isSuperseded) {
  const drafts = files.unsaved;
  const reply = await request(name, { drafts, ...fields });
  return isSuperseded() || JSON.stringify(drafts) !== JSON.stringify(files.unsaved) ? null : reply;
}

const check = latestOnly(async (isSuperseded) => {
  const reply = await aboutDrafts("check", {}, isSuperseded);
  if (!reply) return;
  state.problems = reply.problems;
  showProblems();
  if (hasErrors()) return markStale();
  compare().then(interpret);
});

const compare = latestOnly(async (isSuperseded) => {
  if (!state.hasDatabase || hasErrors()) return;
  const effect = await aboutDrafts("effect", { code: state.listedCode }, isSuperseded);
  if (!effect) return;
  if (state.listedCode && !effect.change_count) return chooseListedCode(null);
  showEffect(effect, state.listedCode, { chooseCode: chooseListedCode, openRecord });
  $("#effect").classList.remove("stale");
});

const interpret = latestOnly(async (isSuperseded) => {
  if (hasErrors()) return;
  const reading = await aboutDrafts("interpret", { code: state.why }, isSuperseded);
  if (!reading) return;
  showReading(reading, { choose: askWhy, goTo });
  $("#reading").classList.remove("stale");
  state.paths = reading.paths ?? {};
  editor.markPaths(state.paths[editor.path]);
  const [first] = reading.why?.lines ?? [];
  if (state.mustJump && first) {
    goTo(first.file, first.line);
    $(".why").scrollIntoView({ block: "nearest" });
  }
  state.mustJump = false;
});

function markStale() {
  $("#reading").classList.add("stale");
  $("#effect").classList.toggle("stale", state.hasDatabase);
}

function askWhy(code) {
  Object.assign(state, { why: code || null, mustJump: true });
  interpret();
}

function chooseListedCode(code) {
  state.listedCode = code;
  compare();
}

const openRecord = guarded(async (record, code) => showEcg(await request("open_record", { record }), code));

function showEcg(ecg, code = null) {
  if (!ecg) return;
  showAlert("");
  showTracing(ecg, start.leads);
  showReading({}, {});
  askWhy(code);
}

function goTo(path, line) {
  showFile(path);
  editor.goTo(line);
}

function showFile(path) {
  editor.show(files.paths.includes(path) ? path : files.paths.find((name) => name === "main.dtl") ?? files.paths[0]);
  sessionStorage.file = editor.path;
  editor.markProblems(state.problems);
  editor.markPaths(state.paths[editor.path]);
  showFiles();
}

function showFiles() {
  $("#file").replaceChildren(...files.paths.map((path) => new Option(files.drafts.has(path) ? `${path} •` : path, path)));
  $("#file").value = editor.path;
  $("#save").disabled = !files.drafts.size;
  $("#revert").disabled = !files.drafts.has(editor.path);
  $("#tidy").disabled = !editor.path.endsWith(".dtl");
  const unsaved = files.drafts.size ? `${files.drafts.size} unsaved` : "Saved";
  $("#status").textContent = hasErrors() ? `${unsaved} · has errors` : unsaved;
}

function showProblems() {
  const rows = state.problems.map(({ severity, location, message, hint }) =>
    element("li", { className: severity }, placeButton(location, goTo, element("span", {}, withCode(`${message}. ${hint}`)))),
  );
  $("#problems").replaceChildren(...rows);
  editor.markProblems(state.problems);
  showFiles();
}

function refresh() {
  showFile(editor.path ?? sessionStorage.file);
  check();
}

const save = guarded(async () => {
  await files.saveAll();
  refresh();
});
const drop = guarded(async (list) => list.length && showEcg(await openFiles([...list])));
const setPatient = guarded(async () => {
  const age = $("#age").value === "" ? null : Math.floor($("#age").value);
  showEcg(await request("set_patient", { age, sex: $("#sex").value || null }), state.why);
});

Object.assign($("#folder"), { textContent: start.folder_name, title: start.folder });
$("#notice").textContent = start.notice;
$("#alert button").onclick = () => showAlert("");
$("#file").onchange = () => showFile($("#file").value);
$("#save").onclick = save;
$("#revert").onclick = () => editor.replaceText(files.saved[editor.path]?.text ?? "");
$("#tidy").onclick = guarded(async () => {
  const [path, text] = [editor.path, files.text(editor.path)];
  const tidied = await request("tidy", { path, text });
  if (editor.path === path && files.text(path) === text) editor.replaceText(tidied.text);
});
$("#why-not").onchange = () => askWhy($("#why-not").value);
$("#paper").onclick = () => $("#paper").classList.toggle("enlarged", Boolean($("#paper:not(.enlarged) svg")));
$("#age").onchange = $("#sex").onchange = setPatient;
$("#open-ecg").onclick = () => $("#ecg-files").click();
$("#ecg-files").onchange = async ({ target }) => {
  await drop(target.files);
  target.value = "";
};
$("#find").onsubmit = (event) => {
  event.preventDefault();
  openRecord($("#find input").value.trim(), null);
};
$("#restart").onclick = guarded(async () => {
  await request("restart_comparison", { drafts: files.unsaved });
  compare();
});
setUpDialog(start.database, () => {
  state.hasDatabase = true;
  chooseListedCode(null);
});

addEventListener("keydown", (event) => {
  if (event.key === "Escape") $("#paper").classList.remove("enlarged");
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  save();
});
addEventListener("focus", guarded(async () => (await files.reload()) && refresh()));
for (const type of ["dragover", "dragleave", "drop"]) {
  // In the capture phase, or the editor would paste a dropped ECG into the criteria.
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") drop(event.dataTransfer.files);
  }, { capture: true });
}

showTracing(start.ecg, start.leads);
await guarded(async () => {
  await files.reload();
  refresh();
})();

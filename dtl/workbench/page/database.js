// The panel under the editor: who gained or lost which statement.

import { $, element, fieldsOf, request } from "./tools.js";

const CERTAINTIES = ["absent", "possible", "probable", "definite"];
const count = (number) => number.toLocaleString("en");

export function showEffect(effect, chosenCode, { chooseCode, openRecord }) {
  $("#database-name").textContent = `${effect.name}, ${count(effect.records)} records${effect.has_labels ? ", labelled" : ""}`;
  $("#find").hidden = $("#restart").hidden = false;
  $("#restart").disabled = !effect.statements.length && !effect.failures.length;
  const failures = effect.failures.map(({ row, record, error }) =>
    element("button", { className: "row error", onclick: () => openRecord(row, null) }, `${record}: ${error}`),
  );
  const warnings = effect.warnings.length
    ? element("details", {}, element("summary", {}, `Warnings (${effect.warnings.length})`), effect.warnings.map((text) => element("p", {}, text)))
    : "";
  const tables = [statementTable(effect, chosenCode, chooseCode), changeTable(effect, openRecord)];
  const body = effect.statements.length
    ? element("div", { className: "tables" }, tables.map((table) => element("div", {}, table)))
    : element("p", { className: "hint" }, failures.length ? "" : "No record has changed. Edit a rule to see its effect here.");
  $("#effect").classList.add("open");
  $("#effect").replaceChildren(...failures, body, warnings);
}

function statementTable({ statements, has_labels }, chosenCode, chooseCode) {
  const headings = ["Statement", "Gained", "Lost", "Regraded", ...(has_labels ? ["Sensitivity %", "Specificity %"] : [])];
  const rows = statements.map(({ code, text, gained, lost, changed, sensitivity, specificity }) => {
    const cells = [element("td", { title: `${code}: ${text}` }, code), ...[gained, lost, changed].map((number) => element("td", {}, count(number)))];
    const row = clickableRow([...cells, ...(has_labels ? [sensitivity, specificity].map(figureCell) : [])], () =>
      chooseCode(code === chosenCode ? null : code),
    );
    row.classList.toggle("chosen", code === chosenCode);
    return row;
  });
  return table("changed-statements", headings, rows);
}

function figureCell(pair) {
  if (!pair || pair.includes(null)) return element("td", { title: "The labels cannot tell" }, "–");
  const isSlight = pair[0] !== pair[1] && Math.abs(pair[1] - pair[0]) < 0.001;
  const [before, after] = pair.map((share) => (100 * share).toFixed(isSlight ? 2 : 1));
  const className = pair[1] > pair[0] ? "better" : pair[1] < pair[0] ? "worse" : "";
  return element("td", { className }, className ? `${before}→${after}` : after);
}

function changeTable({ changes, change_count }, openRecord) {
  const rows = changes.map(({ record, code, old, new: now, kind, verdict, row }) => {
    const title = `${code}: ${CERTAINTIES[old]} → ${CERTAINTIES[now]}`;
    const word = kind === "changed" ? (now > old ? "surer" : "less sure") : kind;
    const cells = [
      element("td", { title: record }, record.split("/").pop()),
      element("td", { title }, `${word} ${code}`),
      element("td", { className: verdict ?? "" }, verdict ?? ""),
    ];
    return clickableRow(cells, () => openRecord(row, code));
  });
  const extent = changes.length < change_count ? `First ${changes.length} of ${count(change_count)}` : "Change";
  return table("changes", ["Record", extent, ""], rows);
}

function clickableRow(cells, onclick) {
  return element("tr", { tabIndex: 0, onclick, onkeydown: (event) => event.key === "Enter" && onclick() }, cells);
}

function table(id, headings, rows) {
  const head = element("thead", {}, element("tr", {}, headings.map((text) => element("th", {}, text))));
  return element("table", { id }, head, element("tbody", {}, rows));
}

// The dialog stays up while a folder is measured, and shows how far that is, or what went wrong.
export function setUpDialog(origin, onOpened) {
  const dialog = $("#database-dialog");
  const form = dialog.querySelector("form");
  const message = dialog.querySelector(".message");
  for (const [name, value] of Object.entries(origin ?? {})) form.elements[name].value = value;
  $("#open-database").onclick = () => dialog.showModal();
  form.onsubmit = async (event) => {
    if (!event.submitter.value) return;
    event.preventDefault();
    event.submitter.disabled = true;
    Object.assign(message, { className: "message", textContent: "Reading…" });
    const watcher = setInterval(async () => {
      const { done, total } = await request("progress").catch(() => ({}));
      if (total && event.submitter.disabled) message.textContent = `Measured ${count(done)} of ${count(total)} ECGs…`;
    }, 500);
    try {
      await request("open_database", fieldsOf(dialog));
      message.textContent = "";
      dialog.close();
      onOpened();
    } catch (error) {
      Object.assign(message, { className: "message error", textContent: error.message });
      if (!dialog.open) dialog.showModal();
    }
    clearInterval(watcher);
    event.submitter.disabled = false;
  };
}

// The code editor: CodeMirror, taught DTL's words, with help from the server.

import * as cm from "./codemirror/index.js";
import { element, request, withCode } from "./tools.js";

const COMPLETION_ICONS = { field: "property", site: "class", code: "text" };

// A set of decorations that the page replaces as a whole, and that moves with the text meanwhile.
function layer() {
  const replace = cm.StateEffect.define();
  const field = cm.StateField.define({
    create: () => cm.Decoration.none,
    update: (marks, change) => change.effects.find((effect) => effect.is(replace))?.value ?? marks.map(change.changes),
    provide: (self) => cm.EditorView.decorations.from(self),
  });
  return { field, set: (view, marks) => view.dispatch({ effects: replace.of(cm.Decoration.set(marks, true)) }) };
}

function highlighting({ keywords, sites }) {
  function kindOf(word) {
    if (word.startsWith("#")) return "comment";
    if (word.startsWith('"')) return "string";
    if (/^[\d.]/.test(word)) return "number";
    return keywords.includes(word) || word === "end" ? "keyword" : sites.includes(word) ? "site" : null;
  }
  const matcher = new cm.MatchDecorator({
    regexp: /#.*|"[^"]*"?|[A-Za-z][\w']*|\d+(?:\.\d+)?/g,
    decoration: ([word]) => kindOf(word) && cm.Decoration.mark({ class: `tok-${kindOf(word)}` }),
  });
  return cm.ViewPlugin.define(
    (view) => ({
      marks: matcher.createDeco(view),
      update(change) {
        this.marks = matcher.updateDeco(change, this.marks);
      },
    }),
    { decorations: (plugin) => plugin.marks },
  );
}

function indentation(context, position) {
  const { text, from } = context.lineAt(position, -1);
  const opens = /^\s*(procedure|function|main|types|constants|variables|loop|else)\b|\b(then|do|record)\s*(##.*)?$/;
  return context.lineIndent(from, -1) + (opens.test(text) ? 3 : 0);
}

export class Editor {
  constructor(parent, files, language, { onEdit, goTo }) {
    this.files = files;
    this.states = new Map();
    this.keywords = language.keywords;
    this.problems = [];
    this.layers = { problems: layer(), paths: layer(), target: layer() };
    const wordHelp = [{ autocomplete: (context) => this.complete(context), commentTokens: { line: "##" } }];
    this.extensions = [
      cm.basicSetup,
      cm.keymap.of([cm.indentWithTab]),
      cm.EditorView.lineWrapping,
      cm.EditorView.domEventHandlers({ mousedown: (event) => this.followName(event, goTo) }),
      cm.indentUnit.of("   "),
      cm.indentService.of(indentation),
      cm.EditorState.languageData.of(() => wordHelp),
      cm.EditorView.contentAttributes.of({ "aria-label": "Criteria" }),
      highlighting(language),
      cm.hoverTooltip((view, position) => this.hover(position)),
      Object.values(this.layers).map(({ field }) => field),
      cm.EditorView.updateListener.of((update) => {
        if (!update.docChanged) return;
        files.edit(this.path, update.state.doc.toString());
        onEdit();
      }),
    ];
    this.view = new cm.EditorView({ parent });
  }

  // Each file keeps its own undo history and cursor, unless its text was changed from outside.
  show(path) {
    if (this.path) this.states.set(this.path, this.view.state);
    const doc = this.files.text(path);
    const kept = this.states.get(path);
    if (path === this.path && kept.doc.toString() === doc) return;
    this.path = path;
    this.view.setState(kept?.doc.toString() === doc ? kept : cm.EditorState.create({ doc, extensions: this.extensions }));
  }

  replaceText(insert) {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
  }

  line(number) {
    return this.view.state.doc.line(Math.min(number, this.view.state.doc.lines));
  }

  goTo(number) {
    const { from } = this.line(number);
    this.view.dispatch({ selection: { anchor: from }, effects: cm.EditorView.scrollIntoView(from, { y: "center" }) });
    this.layers.target.set(this.view, [cm.Decoration.line({ class: "target" }).range(from)]);
  }

  markProblems(problems) {
    this.problems = problems.filter(({ location }) => location.file === this.path);
    const marks = this.problems
      .map((problem) => [problem.severity, this.rangeOf(problem.location)])
      .filter(([, [from, to]]) => from < to)
      .map(([severity, range]) => cm.Decoration.mark({ class: `mark-${severity}` }).range(...range));
    this.layers.problems.set(this.view, marks);
  }

  markPaths(marks = {}) {
    const decorations = Object.entries(marks).map(([number, mark]) => {
      const style = ["ran", "skipped"].includes(mark) ? { class: mark } : { class: "ran", attributes: { "data-verdict": mark } };
      return cm.Decoration.line(style).range(this.line(Number(number)).from);
    });
    this.layers.paths.set(this.view, decorations);
  }

  // The server counts characters; JavaScript counts an emoji as two.
  rangeOf({ line, column, width }) {
    const { from, text } = this.line(line);
    const characters = [...text];
    const first = Math.max(0, Math.min(column - 1, characters.length - 1));
    return [first, first + width].map((count) => from + characters.slice(0, count).join("").length);
  }

  askAt(name, position) {
    const offset = [...this.view.state.sliceDoc(0, position)].length;
    return request(name, { drafts: this.files.unsaved, path: this.path, offset }).catch(() => ({}));
  }

  followName(event, goTo) {
    if (!(event.ctrlKey || event.metaKey)) return false;
    this.askAt("definition", this.view.posAtCoords(event, false)).then(({ file, line }) => file && goTo(file, line));
    return true;
  }

  async complete(context) {
    if (!this.path.endsWith(".dtl") || !(context.explicit || context.matchBefore(/[A-Za-z"][\w']*/))) return null;
    // After a whole key word the list must be gone, or Enter would pick from it instead of starting a line.
    const isUnfinished = (word) => /^[\w']*$/.test(word) && !this.keywords.includes(word);
    if (!isUnfinished(context.matchBefore(/[\w']+/)?.text ?? "")) return null;
    const { typed, options } = await this.askAt("complete", context.pos);
    if (!options?.length) return null;
    return {
      from: context.pos - typed,
      validFor: isUnfinished,
      options: options.map(({ label, kind, detail, meaning }) => ({
        label,
        type: COMPLETION_ICONS[kind] ?? kind,
        detail: kind === "code" ? detail : undefined,
        info: kind === "code" ? undefined : [detail, meaning].filter(Boolean).join(" — ") || undefined,
      })),
    };
  }

  async hover(position) {
    const problem = this.problems.find(({ location }) => {
      const [from, to] = this.rangeOf(location);
      return from <= position && position <= to;
    });
    const { heading, meaning } = problem
      ? { heading: problem.message, meaning: problem.hint }
      : await this.askAt("hover", position);
    const create = () => ({ dom: element("div", { className: "tip" }, element("b", {}, withCode(heading)), withCode(`\n${meaning}`)) });
    return heading ? { pos: position, above: true, create } : null;
  }
}

// The criteria files: what is on disk, and the unsaved drafts, which the browser keeps across a reload.

import { $, ask, request, showAlert } from "./tools.js";

export class Files {
  constructor(folder) {
    this.prefix = `dtl draft ${folder} `;
    this.saved = {};
    this.drafts = new Map(
      Object.keys(localStorage)
        .filter((key) => key.startsWith(this.prefix))
        .map((key) => [key.slice(this.prefix.length), JSON.parse(localStorage[key])]),
    );
  }

  // Says whether anything on disk has changed.
  async reload() {
    const before = JSON.stringify(this.saved);
    this.saved = await request("files");
    for (const [path, draft] of this.drafts) if (draft.text === this.saved[path]?.text) this.discard(path);
    return JSON.stringify(this.saved) !== before;
  }

  get paths() {
    return [...new Set([...Object.keys(this.saved), ...this.drafts.keys()])];
  }

  get unsaved() {
    return Object.fromEntries([...this.drafts].map(([path, draft]) => [path, draft.text]));
  }

  text(path) {
    return (this.drafts.get(path) ?? this.saved[path])?.text ?? "";
  }

  edit(path, text) {
    if (text === this.saved[path]?.text) return this.discard(path);
    // `base` is the version that the edit began from: saving over any other must be asked for.
    this.keep(path, { text, base: this.drafts.get(path)?.base ?? this.saved[path]?.version ?? "" });
  }

  keep(path, draft) {
    this.drafts.set(path, draft);
    try {
      localStorage.setItem(this.prefix + path, JSON.stringify(draft));
    } catch {
      showAlert("The browser cannot keep this unsaved text. Save it before you reload the page.");
    }
  }

  discard(path) {
    this.drafts.delete(path);
    localStorage.removeItem(this.prefix + path);
  }

  async saveAll() {
    for (const [path, { text, base }] of [...this.drafts]) {
      try {
        await this.save(path, text, base);
      } catch (error) {
        if (error.status !== 409) throw error;
        const choice = await ask($("#conflict-dialog"), `${error.message}.`);
        if (choice === "mine") await this.save(path, text, null);
        if (choice === "theirs") this.discard(path);
      }
    }
    await this.reload();
  }

  async save(path, text, base) {
    const { version } = await request("save", { path, text, base });
    const typedMeanwhile = this.text(path);
    this.saved[path] = { text, version };
    this.discard(path);
    this.edit(path, typedMeanwhile);
  }
}

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("dtl").get("command");
  client = new LanguageClient("dtl", "DTL", { command, args: ["lsp"] }, {
    documentSelector: [{ language: "dtl" }],
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/{*.dtl,catalogue.toml}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();

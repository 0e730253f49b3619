// Requests to the server, and building the page without ever treating text as markup.

export const $ = (selector) => document.querySelector(selector);

export async function request(name, fields = {}) {
  let response;
  try {
    response = await fetch(new URL(`api/${name}`, import.meta.url), { method: "POST", body: JSON.stringify(fields) });
  } catch {
    throw new Error("DTL does not answer. Start `dtl serve` again and open its new address; unsaved text is kept.");
  }
  const body = await response.text();
  if (response.ok) return JSON.parse(body);
  const message = body.startsWith("{") ? JSON.parse(body).error : body;
  throw Object.assign(new Error(message), { status: response.status });
}

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child != null));
  return made;
}

// Messages quote DTL in backticks.
export const withCode = (text) => text.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part));

export function showAlert(message) {
  $("#alert span").replaceChildren(...withCode(message));
  $("#alert").hidden = !message;
}

// Wraps an event handler, so that a failure is shown and not lost.
export const guarded = (action) => async (...args) => {
  try {
    await action(...args);
  } catch (error) {
    showAlert(error.message);
  }
};

// Runs a task one at a time. Calls during a run lead to one more run, so slow criteria never pile up requests.
export function latestOnly(task) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await guarded(task)(() => isWanted);
    }
    isRunning = false;
  };
}

// Shows a dialog, and gives the value of the button that closed it.
export function ask(dialog, message) {
  dialog.querySelector(".message").textContent = message;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

export const fieldsOf = (dialog) => Object.fromEntries(new FormData(dialog.querySelector("form")));

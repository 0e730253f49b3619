// A click on a statement highlights its leads alone; a second click shows all again.
const buttons = document.querySelectorAll("button[data-leads]");
for (const button of buttons) {
  button.addEventListener("click", () => {
    const chosen = button.getAttribute("aria-pressed") !== "true";
    for (const other of buttons) other.setAttribute("aria-pressed", chosen && other === button);
    document.body.classList.toggle("choosing", chosen);
    const leads = chosen ? button.dataset.leads.split(" ") : [];
    for (const part of document.querySelectorAll("[data-lead]")) {
      part.classList.toggle("chosen", leads.includes(part.dataset.lead));
    }
  });
}

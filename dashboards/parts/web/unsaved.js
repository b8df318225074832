// Asks before somebody leaves a form that they have typed in. A saved form comes back under another name.
const FORM = '[class*="st-key-guarded-"]';
const WAYS_OUT = 'a[href]:not([download]), [class*="st-key-address-"] button, [class*="st-key-link-"] button';
const edited = new Set();

const nameOf = (form) => [...form.classList].find((name) => name.startsWith("st-key-guarded-"));
const hasEdits = () => [...edited].some((name) => document.getElementsByClassName(name).length);

function note(element) {
  const form = element?.closest?.(FORM);
  if (form) edited.add(nameOf(form));
}

function clicked(event) {
  const isChoice = event.target.closest('[role="option"]');
  if (isChoice) note(document.activeElement);
  const choosesPage = isChoice && document.activeElement.closest('[class*="st-key-address-"]');
  const opensList = event.target.closest('[data-testid="stSelectbox"]');
  if (!(choosesPage || (event.target.closest(WAYS_OUT) && !opensList)) || !hasEdits()) return;
  if (confirm("What you entered here is not saved. Leave it?")) return edited.clear();
  event.preventDefault();
  event.stopImmediatePropagation();
}

export default function () {
  if (window.guardsForms) return;
  window.guardsForms = true;
  for (const kind of ["input", "change"]) addEventListener(kind, (event) => note(event.target), true);
  addEventListener("click", clicked, true);
  addEventListener("beforeunload", (event) => hasEdits() && event.preventDefault());
}

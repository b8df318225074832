// Asks before somebody leaves a form that they have typed in. A saved form comes back under another name.
const FORM = '[class*="st-key-guarded-"]';
const IN_ADDRESS = '[class*="st-key-address-"]';
const WAYS_OUT = `a[href]:not([download]), :is(${IN_ADDRESS}, [class*="st-key-link-"], [class*="st-key-raise-"]) button`;
const edited = new Set();
const ECHO_MILLISECONDS = 400;
let stayedAt = -Infinity;
let listInUse = null;


const nameOf = (form) => [...form.classList].find((name) => name.startsWith("st-key-guarded-"));
const isOnThePage = (name) => document.getElementsByClassName(name).length;
const hasEdits = () => [...edited].some(isOnThePage);

function note(element) {
  const form = element?.closest?.(FORM);
  if (form) edited.add(nameOf(form));
}

function stays() {
  // A button whose click was stopped clicks itself again, and one answer must do for both.
  if (performance.now() - stayedAt < ECHO_MILLISECONDS) return true;
  if (hasEdits() && !confirm("What you entered here is not saved. Leave it?")) {
    stayedAt = performance.now();
    return true;
  }
  edited.clear();
  return false;
}

// A list's choices are drawn apart from it, so the list is remembered when it is entered.
function entered(event) {
  listInUse = event.target.closest?.('[data-testid="stSelectbox"], [data-testid="stMultiSelect"]') ?? listInUse;
}

function clicked(event) {
  const isChoice = event.target.closest('[role="option"]');
  if (isChoice) note(listInUse);
  const opensList = event.target.closest('[data-testid="stSelectbox"]');
  const leaves = isChoice ? listInUse?.closest(IN_ADDRESS) : event.target.closest(WAYS_OUT) && !opensList;
  if (leaves && stays()) {
    event.preventDefault();
    event.stopImmediatePropagation();
  }
}

function navigated(event) {
  const isBackOrForward = event.navigationType === "traverse";
  if (isBackOrForward && event.cancelable && stays()) event.preventDefault();
}

export default function () {
  if (window.guardsForms) return;
  window.guardsForms = true;
  for (const kind of ["input", "change"]) addEventListener(kind, (event) => note(event.target), true);
  for (const kind of ["focusin", "pointerdown"]) addEventListener(kind, entered, true);
  addEventListener("click", clicked, true);
  window.navigation?.addEventListener("navigate", navigated);
  addEventListener("beforeunload", (event) => (hasEdits() || isOnThePage("st-key-not-yet-adopted")) && event.preventDefault());
}

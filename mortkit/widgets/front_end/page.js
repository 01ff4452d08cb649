// With no kernel, the controls choose among views that page.py worked out ahead.

const root = document.currentScript?.parentElement ?? document.querySelector(".mk-page:not(.mk-started)");
root.classList.add("mk-started", "tex2jax_ignore", "mathjax_ignore");
const { pieces, view, controls = [], prompts } = JSON.parse(root.querySelector('script[type="application/json"]').text);
const show = makeFigure(root.querySelector(".mk-figure"));
show(unpackView(pieces, view));

async function loadScenes() {
  let { scenes, file } = root.dataset;
  if (file) {
    const script = made("script");
    await new Promise((onload, onerror) => document.head.append(Object.assign(script, { onload, onerror, src: file })));
    scenes = script.dataset.scenes;
    script.remove();
  }
  const [text, bytes] = [atob(scenes), new Uint8Array(scenes.length)];
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes.subarray(0, text.length)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const loaded = await new Response(stream).json();
  root.classList.add("mk-loaded");
  return loaded;
}

let loading = null;
const scenes = () =>
  (loading ??= loadScenes().catch(() => {
    loading = null; // the next move tries again
    return null;
  }));

// A control keeps the value that was wanted, even while other controls rule it out.
function placeOf({ kind, steps, wanted }) {
  const distances = steps.map(({ value }) => (kind === "range" ? Math.abs(value - wanted.value) : Number(value !== wanted.value)));
  return distances.indexOf(Math.min(...distances));
}

async function follow() {
  const stored = await scenes();
  if (!stored) {
    const headline = "The other settings could not be loaded. Check your connection, and try again.";
    return show({ headline, isError: true, notes: [], rows: [], panels: [] });
  }
  let branch = stored.tree;
  for (const control of controls) {
    control.steps = stored.pieces[branch[0]];
    branch = branch[1 + (control.steps ? placeOf(control) : 0)];
    control.refresh?.();
  }
  show(unpackView(stored.pieces, branch));
}

function playButton(control, choose) {
  const button = made("button", { type: "button" }, "Play");
  let timer = null;
  const stop = () => ([timer, button.textContent] = [clearInterval(timer), "Play"]);
  const step = () => {
    const next = (placeOf(control) + 1) % control.steps.length;
    choose(next);
    if (next === control.steps.length - 1) stop();
  };
  button.addEventListener("click", () => {
    if (timer) return stop();
    [timer, button.textContent] = [setInterval(step, Math.max(250, 5000 / control.steps.length)), "Pause"];
    step();
  });
  return button;
}

function rowOf(control) {
  const { kind, name, label } = control;
  const attributes = { name, "aria-label": label };
  const field = kind === "select" ? made("select", attributes) : made("input", { ...attributes, type: kind });
  const readout = made("output");
  const choose = (at) => {
    control.wanted = control.steps[at];
    follow();
  };
  field.addEventListener("input", () => choose(kind === "select" ? field.selectedIndex : Number(kind === "range" ? field.value : field.checked)));
  const extras = kind === "range" ? [readout, ...(control.play ? [playButton(control, choose)] : [])] : [];
  const row = made("div", { class: `mk-control${control.play ? " mk-wide" : ""}` }, made("span", {}, label), field, ...extras);
  let shown = control.steps ?? [control.wanted];
  control.refresh = () => {
    const steps = control.steps ?? shown;
    const at = placeOf({ ...control, steps });
    if (kind === "select" && (steps !== shown || !field.length)) field.replaceChildren(...steps.map(({ text }) => new Option(text)));
    shown = steps;
    field.disabled = !control.steps || steps.length < 2;
    row.setAttribute("aria-disabled", field.disabled);
    readout.value = steps[at].text;
    if (kind === "select") field.selectedIndex = at;
    if (kind === "checkbox") field.checked = steps[at].value === "True";
    if (kind === "range") Object.assign(field, { max: steps.length - 1, value: at, ariaValueText: steps[at].text });
  };
  control.refresh();
  return row;
}

let heading = "";
for (const control of controls) {
  heading = control.heading || heading;
  if (control.fixed) continue;
  const above = heading ? [made("div", { class: "mk-heading" }, heading)] : [];
  root.querySelector(".mk-controls").append(...above, rowOf(control));
  heading = "";
}

if (controls.length) {
  const comesNear = (entries) => entries.some((entry) => entry.isIntersecting) && scenes();
  new IntersectionObserver(comesNear, { rootMargin: "300px" }).observe(root);
  onPromptButtons(root.querySelector(".mk-prompts"), (prompt, step) => {
    controls.forEach((control, at) => (control.wanted = prompts[prompt][step][at]));
    follow();
  });
} else {
  root.querySelectorAll("[data-prompt]").forEach((button) => (button.disabled = true));
}

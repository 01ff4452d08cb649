// With a kernel, Python sends each view, and the controls are ipywidgets.

// ipywidgets gives its slider handles and its play buttons no names for a screen reader.
function mendTheControls(root) {
  root.dataset.lmSuppressShortcuts = "true"; // or Jupyter takes the arrow keys and Enter for itself
  for (const handle of root.querySelectorAll(".noUi-handle")) {
    handle.ariaLabel = handle.closest(".widget-slider").querySelector(".widget-label").textContent;
  }
  root.querySelectorAll(".widget-play button").forEach((button, at) => (button.ariaLabel = ["Play or pause", "Stop", "Repeat"][at % 3]));
}

export default {
  render({ model, el }) {
    const [figure, prompts] = ["mk-figure", "mk-prompts"].map((name) => made("div", { class: name }));
    el.classList.add("mk-live");
    el.append(figure, prompts);
    const show = makeFigure(figure);
    const mend = () => mendTheControls(el.closest(".mk-explorer") ?? el);
    new ResizeObserver(mend).observe(el); // which fires once the controls are on the page
    const redraw = () => {
      const { pieces, view } = JSON.parse(model.get("scene"));
      show(unpackView(pieces, view));
      mend();
    };
    const list = () => (prompts.innerHTML = model.get("prompts")); // prompts.py has escaped it
    model.on("change:scene", redraw);
    model.on("change:prompts", list);
    onPromptButtons(prompts, (prompt, step) => model.send({ prompt, step }));
    redraw();
    list();
  },
};

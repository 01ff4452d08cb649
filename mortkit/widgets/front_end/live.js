// With a kernel, Python sends each view, and the controls are ipywidgets.

export default {
  render({ model, el }) {
    const [figure, prompts] = ["mk-figure", "mk-prompts"].map((name) => made("div", { class: name }));
    el.classList.add("mk-live");
    el.dataset.lmSuppressShortcuts = "true"; // or JupyterLab takes Enter from the buttons
    el.append(figure, prompts);
    const show = makeFigure(figure);
    const redraw = () => {
      const { pieces, view } = JSON.parse(model.get("scene"));
      show(unpackView(pieces, view));
    };
    const list = () => (prompts.innerHTML = model.get("prompts")); // prompts.py has escaped it
    model.on("change:scene", redraw);
    model.on("change:prompts", list);
    onPromptButtons(prompts, (prompt, step) => model.send({ prompt, step }));
    redraw();
    list();
  },
};

// Moves an explorer on a page without a kernel, by swapping in frames that were drawn ahead.
(() => {
  const root = document.currentScript.parentElement;
  const { frames, pieces } = JSON.parse(root.querySelector('script[type="application/json"]').text);
  const fields = [...root.querySelectorAll(".mk-control select, .mk-control input")];
  const isMenu = fields.map((field) => field.type !== "range");
  const panels = root.querySelector(".mk-panels");
  let current = frames[0];

  // A menu's values depend on the menus before it, and a slider's on all of them.
  const within = (k) =>
    frames.filter((frame) =>
      isMenu.every((menu, j) => !menu || (isMenu[k] && j >= k) || frame.at[j] === current.at[j]));

  const values = (k) => {
    const positions = new Map(within(k).map((frame) => [frame.text[k], frame.at[k]]));
    return [...positions.keys()].sort((a, b) => positions.get(a) - positions.get(b));
  };

  // Keeping a setting counts most; failing that, a control goes back to where it began.
  const likeness = (frame) =>
    frame.text.reduce((sum, text, j) => {
      const kept = text === current.text[j] ? (isMenu[j] ? 100 : 10) : 0;
      return sum + kept + (text === frames[0].text[j] ? 1 : 0);
    }, 0);

  function choose(k, text) {
    const candidates = within(k).filter((frame) => frame.text[k] === text);
    current = candidates.reduce((best, frame) => (likeness(frame) > likeness(best) ? frame : best));
    show();
  }

  function show() {
    root.querySelector(".mk-message").innerHTML = pieces[current.message];
    panels.lastElementChild.innerHTML = pieces[current.table];
    panels.style.visibility = current.pictures.length ? "visible" : "hidden";
    current.pictures.forEach((piece, panel) => (panels.children[panel].src = pieces[piece]));
    fields.forEach((field, k) => {
      const texts = values(k);
      if (field.type === "checkbox") {
        field.checked = current.text[k] === "True";
      } else if (isMenu[k]) {
        field.replaceChildren(...texts.map((text) => new Option(text, text)));
        field.value = current.text[k];
      } else {
        field.max = texts.length - 1;
        field.value = texts.indexOf(current.text[k]);
        field.setAttribute("aria-valuetext", current.text[k]);
        field.nextElementSibling.value = current.text[k];
      }
    });
  }

  fields.forEach((field, k) => {
    // The book keeps frames in files of their own, so fetch them as the reader draws near.
    for (const approach of ["pointerenter", "focus"]) {
      field.addEventListener(approach, () => {
        const near = isMenu[k] ? [] : within(k).filter((frame) => frame.at[k] !== current.at[k]);
        for (const piece of near.flatMap((frame) => frame.pictures)) new Image().src = pieces[piece];
      });
    }
    field.addEventListener("input", () => {
      if (field.type === "checkbox") choose(k, field.checked ? "True" : "False");
      else choose(k, isMenu[k] ? field.value : values(k)[field.value]);
    });
    const button = field.parentElement.querySelector("button");
    let timer = null;
    const stop = () => {
      timer = clearInterval(timer);
      button.textContent = "Play";
    };
    const step = () => {
      const texts = values(k);
      const next = (Number(field.value) + 1) % texts.length;
      choose(k, texts[next]);
      if (next === texts.length - 1) stop();
    };
    button?.addEventListener("click", () => {
      if (timer) return stop();
      button.textContent = "Pause";
      timer = setInterval(step, Math.max(250, 5000 / values(k).length));
      step();
    });
  });
  show();
})();

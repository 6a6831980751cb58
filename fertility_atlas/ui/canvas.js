// Shows the HTML that ui/canvas.py sends, and reports clicks on its areas and buttons.
const NARROW = 700;

function highlight(root, area) {
  root.querySelectorAll(".chosen").forEach((own) => own.remove());
  for (const map of root.querySelectorAll(".atlas-map svg")) {
    // The last is the area's circle, if it has one.
    const shape = [...map.querySelectorAll(`[data-area="${CSS.escape(area ?? "")}"]`)].pop();
    if (!shape) continue;
    const outline = shape.cloneNode();
    outline.removeAttribute("data-area");
    outline.setAttribute("class", "chosen");
    shape.parentNode.insertBefore(outline, shape.parentNode.querySelector("text"));
  }
}

// Every panel shows the same part of its map. `change` edits [x, y, width, height].
function move(root, change) {
  for (const map of root.querySelectorAll(".atlas-map svg")) {
    const whole = [map.getAttribute("width"), map.getAttribute("height")].map(Number);
    const [x, y, width] = change(map.getAttribute("viewBox").split(" ").map(Number));
    const share = Math.min(1, width / whole[0]);
    const within = (value, size) => Math.max(0, Math.min(value, size * (1 - share)));
    const box = [within(x, whole[0]), within(y, whole[1]), whole[0] * share, whole[1] * share];
    map.setAttribute("viewBox", box.join(" "));
    map.classList.toggle("zoomed", share < 1);
  }
}

function showTip(root, event, text) {
  const tip = root.querySelector(".atlas-tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  const frame = root.getBoundingClientRect();
  const x = event.clientX - frame.left;
  const left = x + tip.offsetWidth + 16 > frame.width ? x - tip.offsetWidth - 12 : x + 14;
  tip.style.translate = `${Math.max(0, left)}px ${event.clientY - frame.top + 14}px`;
}

export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".atlas");
  for (const part of ["body", "side"]) {
    const place = root.querySelector(`.atlas-${part}`);
    if (place.shown !== data[part]) place.innerHTML = place.shown = data[part];
  }
  highlight(root, data.chosen);
  root.watcher?.disconnect();
  if (data.narrow !== null) {
    const page = root.closest('[data-testid="stMainBlockContainer"]');
    let narrow = data.narrow;
    root.watcher = new ResizeObserver(() => {
      if (narrow !== innerWidth < NARROW) setTriggerValue("event", { narrow: (narrow = !narrow) });
      // A map that starts on the first screen ends on it too.
      const top = root.getBoundingClientRect().top - page.getBoundingClientRect().top;
      root.style.setProperty("--top", `${top < innerHeight / 2 ? top : 200}px`);
    });
    root.watcher.observe(page);
  }

  let dragged = 0;
  root.onpointerdown = () => (dragged = 0);
  root.onpointerleave = (event) => showTip(root, event, "");
  root.onpointermove = (event) => {
    const map = event.target.closest(".atlas-map svg");
    if (event.buttons && map?.classList.contains("zoomed")) {
      const unit = 1 / map.getScreenCTM().a;
      dragged += Math.hypot(event.movementX, event.movementY);
      move(root, ([x, y, width]) => [x - event.movementX * unit, y - event.movementY * unit, width]);
    }
    const area = map && event.pointerType === "mouse" && event.target.dataset.area;
    showTip(root, event, area && data.tips[area]);
  };
  root.onclick = (event) => {
    const target = event.target.closest("[data-area], [data-action], [data-zoom]");
    if (!target || dragged > 4) return;
    const { area, action, zoom } = target.dataset;
    if (zoom) {
      const shift = (1 - zoom) / 2;
      move(root, ([x, y, width, height]) => [x + width * shift, y + height * shift, width * zoom]);
      return;
    }
    showTip(root, event, "");
    if (area) highlight(root, area);
    setTriggerValue("event", action ? { action } : { area });
    if (area && !target.closest("svg")) {
      document.querySelector(".atlas-map")?.scrollIntoView({ block: "nearest" });
    }
  };
  return () => root.watcher?.disconnect();
}

// Shows the HTML that ui/canvas.py sends, and reports clicks on its areas and buttons.
const NARROW_SCREEN_PIXELS = 700;
const LONGEST_DRAG_OF_A_CLICK = 4; // pixels

function highlight(root, area) {
  root.querySelectorAll(".chosen").forEach((outline) => outline.remove());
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
function moveView(root, change) {
  for (const map of root.querySelectorAll(".atlas-map svg")) {
    const fullWidth = Number(map.getAttribute("width"));
    const fullHeight = Number(map.getAttribute("height"));
    const [x, y, width] = change(map.getAttribute("viewBox").split(" ").map(Number));
    const share = Math.min(1, width / fullWidth);
    const clamp = (value, size) => Math.max(0, Math.min(value, size * (1 - share)));
    const box = [clamp(x, fullWidth), clamp(y, fullHeight), fullWidth * share, fullHeight * share];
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

// The HTML of a part is replaced only when it has changed, which keeps its zoom.
function fill(root, data) {
  for (const part of ["body", "side"]) {
    const element = root.querySelector(`.atlas-${part}`);
    if (element.shownHtml === data[part]) continue;
    element.shownHtml = data[part];
    element.innerHTML = data[part];
  }
}

// Tells Python when the screen becomes narrow or wide, and the style sheet where the map starts.
function watchSize(root, isNarrow, report) {
  const page = root.closest('[data-testid="stMainBlockContainer"]');
  root.sizeObserver = new ResizeObserver(() => {
    const isNarrowNow = innerWidth < NARROW_SCREEN_PIXELS;
    if (isNarrowNow !== isNarrow) {
      isNarrow = isNarrowNow;
      report({ narrow: isNarrow });
    }
    // A map that starts on the first screen ends on it too.
    const top = root.getBoundingClientRect().top - page.getBoundingClientRect().top;
    root.style.setProperty("--top", `${top < innerHeight / 2 ? top : 200}px`);
  });
  root.sizeObserver.observe(page);
}

// Dragging pans a zoomed map, hovering shows a tip, and a click zooms or is reported.
function followPointer(root, tips, report) {
  let draggedPixels = 0;
  root.onpointerdown = () => {
    draggedPixels = 0;
  };
  root.onpointerleave = (event) => showTip(root, event, "");
  root.onpointermove = (event) => {
    const map = event.target.closest(".atlas-map svg");
    if (event.buttons && map?.classList.contains("zoomed")) {
      const unitsPerPixel = 1 / map.getScreenCTM().a;
      draggedPixels += Math.hypot(event.movementX, event.movementY);
      moveView(root, ([x, y, width]) => [
        x - event.movementX * unitsPerPixel,
        y - event.movementY * unitsPerPixel,
        width,
      ]);
    }
    const area = map && event.pointerType === "mouse" ? event.target.dataset.area : null;
    showTip(root, event, area ? tips[area] : "");
  };
  root.onclick = (event) => {
    const target = event.target.closest("[data-area], [data-action], [data-zoom]");
    if (!target || draggedPixels > LONGEST_DRAG_OF_A_CLICK) return;
    const { area, action, zoom } = target.dataset;
    if (zoom) {
      const shift = (1 - zoom) / 2;
      moveView(root, ([x, y, width, height]) => [
        x + width * shift,
        y + height * shift,
        width * zoom,
      ]);
      return;
    }
    showTip(root, event, "");
    if (area) highlight(root, area);
    report(action ? { action } : { area });
    if (area && !target.closest("svg")) {
      document.querySelector(".atlas-map")?.scrollIntoView({ block: "nearest" });
    }
  };
}

export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".atlas");
  const report = (event) => setTriggerValue("event", event);
  fill(root, data);
  highlight(root, data.chosen);
  root.sizeObserver?.disconnect();
  if (data.narrow !== null) watchSize(root, data.narrow, report);
  followPointer(root, data.tips, report);
  return () => root.sizeObserver?.disconnect();
}

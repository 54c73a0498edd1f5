// What the pointer, the keys and the buttons do in one panel.

import { clamp, download } from "./svg.js";

const ZOOM = 1.6;
const FACTORS = { in: ZOOM, out: 1 / ZOOM, reset: 1e-9 };
const ZOOM_KEYS = { "+": "in", "=": "in", "-": "out", 0: "reset" };
const STEP_KEYS = { ArrowLeft: -1, ArrowRight: 1 };

/** `page` has the record `rna`, its `views` by the panel's id, the base `chosen`, `choose` and `moved`. */
export function connectPanel(section, page) {
  const holder = section.querySelector(".view");
  const view = () => page.views[section.id];
  const pointOf = (event) => {
    const { left, top } = holder.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  };
  const zoom = (factor, point) => {
    view().zoom(factor, point, page.chosen);
    page.moved(view());
  };

  let dragged = null; // where the pointer last was, while it is down
  holder.addEventListener("pointerdown", (event) => {
    dragged = pointOf(event);
    holder.setPointerCapture(event.pointerId);
    page.choose(view().baseAt(dragged));
  });
  holder.addEventListener("lostpointercapture", () => {
    dragged = null;
  });
  holder.addEventListener("pointermove", (event) => {
    const point = pointOf(event);
    if (dragged) {
      view().move(point.x - dragged.x, point.y - dragged.y);
      dragged = point;
      page.moved(view());
    } else {
      page.choose(view().baseAt(point));
    }
  });
  // A base stays lit after a touch, and after a click, so that the other views can be scrolled to.
  holder.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse" && document.activeElement !== holder) page.choose(null);
  });
  holder.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey && document.activeElement !== holder) return;
      event.preventDefault();
      zoom(ZOOM ** clamp(-event.deltaY / 100, -1, 1), pointOf(event));
    },
    { passive: false },
  );

  holder.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const at = baseAfterKey(event, page);
    if (event.key in ZOOM_KEYS) {
      zoom(FACTORS[ZOOM_KEYS[event.key]]);
    } else if (at !== undefined) {
      for (const each of at === null ? [] : Object.values(page.views)) {
        if (each.reveal(at)) page.moved(each);
      }
      page.choose(at);
    } else {
      return;
    }
    event.preventDefault();
  });

  for (const button of section.querySelectorAll("button")) {
    const { action } = button.dataset;
    button.addEventListener("click", () => {
      if (action === "save") download(`${page.rna.id}_${section.id}.svg`, svgText(view()), "image/svg+xml");
      else zoom(FACTORS[action]);
    });
  }
}

/** The base to light: null for none, and undefined if the key has no such meaning. */
function baseAfterKey({ key, shiftKey }, { rna, chosen }) {
  if (key in STEP_KEYS) {
    return chosen === null ? 0 : clamp(chosen + STEP_KEYS[key] * (shiftKey ? 10 : 1), 0, rna.length - 1);
  }
  const partner = rna.partners[chosen] >= 0 ? rna.partners[chosen] : chosen;
  return { Home: 0, End: rna.length - 1, Enter: partner, Escape: null }[key];
}

/** The picture as it is zoomed, with all its text and without the lights. */
function svgText({ picture }) {
  const copy = picture.cloneNode(true);
  copy.querySelector(".lights").remove();
  for (const hidden of copy.querySelectorAll("[style]")) hidden.removeAttribute("style");
  return new XMLSerializer().serializeToString(copy);
}

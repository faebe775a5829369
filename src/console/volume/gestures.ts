// The pointer, the wheel and the keys on the slice. The wheel works as in Neuroglancer.
import type { DOMAttributes } from "preact";
import { useRef } from "preact/hooks";
import type { Camera, Pixels } from "./camera.js";

/** A press that moves further, in pixels, is a drag. */
const CLICK_SLACK = 4;
/** How far the wheel scrolls for one slice. A touchpad sends many small amounts. */
const SLICE_SCROLL = 40;
const ARROWS: Readonly<Record<string, Pixels | undefined>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

function placeOf({ currentTarget, clientX, clientY }: MouseEvent): Pixels {
  const { left, top, width, height } = (currentTarget as Element).getBoundingClientRect();
  return [clientX - left - width / 2, clientY - top - height / 2];
}

export function useGestures(
  camera: Camera,
  onPick: (place: Pixels) => void,
  onHover: (place?: Pixels) => void,
): DOMAttributes<HTMLCanvasElement> {
  const press = useRef<{ camera: Camera; place: Pixels; isDrag?: boolean }>(undefined);
  const scrolled = useRef(0);
  return {
    onPointerDown(event) {
      if (event.button !== 0) return;
      event.currentTarget.setPointerCapture(event.pointerId);
      press.current = { camera, place: placeOf(event) };
    },
    onPointerMove(event) {
      const [start, place] = [press.current, placeOf(event)];
      onHover(place);
      if (!start) return;
      const back: Pixels = [start.place[0] - place[0], start.place[1] - place[1]];
      if ((start.isDrag ||= Math.hypot(...back) > CLICK_SLACK)) start.camera.pan(back);
    },
    onPointerUp(event) {
      if (press.current && !press.current.isDrag) onPick(placeOf(event));
      press.current = undefined;
    },
    onPointerCancel: () => (press.current = undefined),
    onPointerLeave: () => onHover(),
    onWheel(event) {
      event.preventDefault();
      const amount = Math.max(-SLICE_SCROLL, Math.min(event.deltaY || event.deltaX, SLICE_SCROLL));
      if (event.ctrlKey || event.metaKey) return camera.magnify(2 ** (-amount / 100), placeOf(event));
      if (Math.abs((scrolled.current += amount)) < SLICE_SCROLL) return;
      camera.step(Math.sign(scrolled.current) * (event.shiftKey ? 10 : 1));
      scrolled.current = 0;
    },
    onKeyDown(event) {
      const [arrow, pixels] = [ARROWS[event.key], event.shiftKey ? 100 : 12];
      if (event.altKey || event.ctrlKey || event.metaKey) return;
      if (arrow) camera.pan([arrow[0] * pixels, arrow[1] * pixels]);
      else if (event.key === "Enter" || event.key === " ") onPick([0, 0]);
      else return;
      event.preventDefault();
      onHover();
    },
  };
}

// A canvas with a camera that orbits. It draws only when something has changed. All is in nanometres.
import {
  DirectionalLight,
  HemisphereLight,
  PerspectiveCamera,
  Raycaster,
  Scene,
  Sphere,
  Vector2,
  Vector3,
  WebGLRenderer,
  type Box3,
  type Intersection,
  type Object3D,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import type { Point } from "../../formats/geometry.js";
import { discard } from "./objects.js";

export interface Viewpoint {
  readonly up: Point;
  /** From the middle of the content towards the camera. */
  readonly from: Point;
}

const FIELD_DEGREES = 30;
const STEP = { radians: Math.PI / 18, pixels: 30, zoom: 0.8 } as const;
const ARROWS: Readonly<Record<string, readonly [number, number] | undefined>> = {
  ArrowLeft: [1, 0],
  ArrowRight: [-1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

export class Stage {
  readonly scene = new Scene();
  /** Whether the user has moved the camera since it was last fitted. */
  isSteered = false;
  onMove?: () => void;
  private isLoading = true;
  private frame?: number;
  private readonly content = new Sphere(new Vector3(), 1);
  private readonly camera = new PerspectiveCamera(FIELD_DEGREES);
  private readonly renderer: WebGLRenderer;
  private readonly controls: OrbitControls;
  private readonly resizing = new ResizeObserver(() => this.resize());

  /** Undefined if the browser has no WebGL 2. */
  static on(canvas: HTMLCanvasElement, viewpoint: Viewpoint): Stage | undefined {
    const context = canvas.getContext("webgl2", { antialias: true });
    return context ? new Stage(canvas, context, viewpoint) : undefined;
  }

  private constructor(
    private readonly canvas: HTMLCanvasElement,
    context: WebGL2RenderingContext,
    { up, from }: Viewpoint,
  ) {
    this.renderer = new WebGLRenderer({ canvas, context, alpha: true });
    this.camera.up.set(...up);
    this.camera.position.set(...from);
    this.controls = new OrbitControls(this.camera, canvas);
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => {
      this.isSteered = true;
      this.redraw();
      this.onMove?.();
    });

    const [lamp, sky] = [new DirectionalLight(0xffffff, 2.2), new HemisphereLight(0xffffff, 0x303040, 1.1)];
    lamp.position.set(-0.5, 0.7, 1);
    sky.position.set(...up);
    this.scene.add(sky, this.camera.add(lamp, lamp.target));
    canvas.addEventListener("webglcontextrestored", () => this.redraw());
    this.resizing.observe(canvas);
    this.resize();
  }

  /** The canvas has `data-state="ready"` once nothing is loading and all is drawn. */
  redraw(isLoading = this.isLoading): void {
    this.isLoading = isLoading;
    this.canvas.dataset.state = "loading";
    this.frame ??= requestAnimationFrame(() => this.draw());
  }

  /** Says what `fit` is to show. The camera stays. */
  setContent(box: Box3): void {
    if (!box.isEmpty() && !box.min.equals(box.max)) box.getBoundingSphere(this.content);
  }

  /** Shows all of the content, from the side that the camera is on. */
  fit(from?: Point): void {
    const { camera, controls, content } = this;
    const direction = from ? new Vector3(...from) : camera.position.clone().sub(controls.target);
    const halfField = Math.atan(Math.tan((FIELD_DEGREES * Math.PI) / 360) * Math.min(1, camera.aspect));
    camera.position.copy(direction.setLength(content.radius / Math.sin(halfField)).add(content.center));
    controls.target.copy(content.center);
    controls.update();
    this.isSteered = false;
    this.redraw();
  }

  /** Where the camera is, and then the point that it looks at. */
  get pose(): number[] {
    return [...this.camera.position, ...this.controls.target];
  }

  set pose(coords: readonly number[]) {
    this.camera.position.fromArray(coords);
    this.controls.target.fromArray(coords, 3);
    this.controls.update();
  }

  /** Gives whether the key is one that moves the camera. */
  steer({ key, shiftKey }: KeyboardEvent): boolean {
    const [arrow, { controls }] = [ARROWS[key], this];
    if (arrow && shiftKey) controls.pan(arrow[0] * -STEP.pixels, arrow[1] * -STEP.pixels);
    else if (arrow?.[0]) controls.rotateLeft(arrow[0] * -STEP.radians);
    else if (arrow) controls.rotateUp(arrow[1] * -STEP.radians);
    else if (key === "+" || key === "=") controls.dollyIn(STEP.zoom);
    else if (key === "-") controls.dollyOut(STEP.zoom);
    else if (key === "f") this.fit();
    else return false;
    return true;
  }

  /** The nearest of the objects under a pixel of the canvas. */
  pick(x: number, y: number, objects: Object3D[]): Intersection | undefined {
    const [ray, { clientWidth, clientHeight }] = [new Raycaster(), this.canvas];
    ray.setFromCamera(new Vector2((2 * x) / clientWidth - 1, 1 - (2 * y) / clientHeight), this.camera);
    return ray.intersectObjects(objects, false).at(0);
  }

  dispose(): void {
    this.resizing.disconnect();
    this.controls.dispose();
    cancelAnimationFrame(this.frame ?? 0);
    // With a frame pending, no other is asked for.
    this.frame = 0;
    discard(this.scene);
    this.renderer.dispose();
    // A page may have only a few contexts, and the collector frees them late.
    this.renderer.forceContextLoss();
  }

  private resize(): void {
    const { clientWidth, clientHeight } = this.canvas;
    if (clientWidth === 0 || clientHeight === 0) return;
    this.renderer.setDrawingBufferSize(clientWidth, clientHeight, Math.min(2, devicePixelRatio));
    this.camera.aspect = clientWidth / clientHeight;
    // A new size clears the canvas, which would flash if this waited for the next frame.
    this.draw();
  }

  private draw(): void {
    cancelAnimationFrame(this.frame ?? 0);
    this.frame = undefined;
    const { camera, controls, content } = this;
    camera.near = controls.getDistance() / 50;
    camera.far = 1000 * (camera.position.distanceTo(content.center) + content.radius);
    camera.updateProjectionMatrix();
    this.renderer.render(this.scene, camera);
    this.canvas.dataset.state = this.isLoading ? "loading" : "ready";
  }
}

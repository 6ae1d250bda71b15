/** Pan and zoom. Until someone moves it, the camera keeps the graph fitted to its frame. */
import { select, type Selection } from 'd3-selection';
import { zoom, zoomIdentity, type D3ZoomEvent } from 'd3-zoom';
import { Store } from '../base/store.js';
import { NODE, type Layout, type Point, type Size } from './layout.js';

const MARGIN = 24;
/** Kept free at the bottom for the buttons. */
const TOOLS = 32;
const OVERLAYS = 140;
const LEAST_SCALE = 0.03;
const MOST_SCALE = 2;
const MOST_FITTED_SCALE = 1.1;
/** Below this the small text cannot be read. */
export const READABLE_SCALE = 0.6;
/** A graph that would be smaller than this opens at its first node instead. */
const LEAST_OPENING_SCALE = 0.4;

export const fittedScale = (graph: Size, frame: Size): number =>
  Math.min(
    MOST_FITTED_SCALE,
    (frame.width - 2 * MARGIN) / graph.width,
    (frame.height - 2 * MARGIN - TOOLS) / graph.height,
  );

export class Camera {
  readonly view = new Store(zoomIdentity);
  readonly #zoom = zoom<HTMLElement, unknown>().scaleExtent([LEAST_SCALE, MOST_SCALE]).clickDistance(4).duration(0);
  readonly #frame: Selection<HTMLElement, unknown, null, undefined>;
  #isFitted = false;

  constructor(
    private readonly element: HTMLElement,
    private readonly layout: Layout,
  ) {
    this.#zoom.on('zoom', ({ transform }: D3ZoomEvent<HTMLElement, unknown>) => {
      this.#isFitted = false;
      this.view.set(transform);
    });
    this.#frame = select(element).call(this.#zoom);
    if (fittedScale(layout, this.size) >= LEAST_OPENING_SCALE) this.fit();
    else this.#open();
  }

  get size(): Size {
    return { width: this.element.clientWidth, height: this.element.clientHeight };
  }

  fit(): void {
    const { width, height } = this.layout;
    const scale = Math.max(LEAST_SCALE, fittedScale(this.layout, this.size));
    this.#centre({ x: width / 2, y: (height + TOOLS / scale) / 2 }, scale);
    this.#isFitted = true;
  }

  /** Call it when the frame has changed its size. */
  adjust(): void {
    if (this.#isFitted) this.fit();
  }

  zoomBy(factor: number): void {
    this.#zoom.scaleBy(this.#frame, factor);
  }

  /** In pixels of the screen. */
  panBy({ x, y }: Point): void {
    this.#zoom.translateBy(this.#frame, x / this.view.value.k, y / this.view.value.k);
  }

  lookAt(point: Point): void {
    this.#centre(point, this.view.value.k);
  }

  /** Moves, if it must, until the node with this middle can be seen and read. */
  reveal(middle: Point): void {
    const view = this.view.value;
    if (view.k < LEAST_OPENING_SCALE) return this.#centre(middle, 1);
    if (this.#isFitted) return;
    const { width, height } = this.size;
    const [x, y] = view.apply([middle.x, middle.y]);
    const isInside = (at: number, length: number, room: number): boolean =>
      at >= (view.k * length) / 2 && at <= room - (view.k * length) / 2;
    // The map and the buttons lie over the lowest part.
    const clear = Math.max(height - OVERLAYS, (2 * height) / 3);
    this.panBy({
      x: isInside(x, NODE.width, width) ? 0 : Math.round(width / 2 - x),
      y: isInside(y, NODE.height, clear) ? 0 : Math.round(height / 2 - y),
    });
  }

  /** Shows as much as can be read, around the first node. */
  #open(): void {
    const scale = 0.85;
    const [first] = this.layout.nodes.values();
    const within = (at: number, length: number, room: number): number => {
      const half = (room / 2 - MARGIN) / scale;
      return length < 2 * half ? length / 2 : Math.min(Math.max(at, half), length - half);
    };
    const { width, height } = this.size;
    this.#centre(
      { x: within(first.x, this.layout.width, width), y: within(first.y, this.layout.height, height) },
      scale,
    );
  }

  #centre({ x, y }: Point, scale: number): void {
    const { width, height } = this.size;
    // On whole pixels, where text is sharp.
    const origin = zoomIdentity.translate(Math.round(width / 2 - x * scale), Math.round(height / 2 - y * scale));
    this.#zoom.transform(this.#frame, origin.scale(scale));
  }
}

/** Pan and zoom. Until someone moves it, the camera keeps the graph fitted to its frame. */
import { select, type Selection } from 'd3-selection';
import { zoom, zoomIdentity, type D3ZoomEvent } from 'd3-zoom';
import { Store } from '../base/store.js';
import { NODE, type Layout, type Point, type Size } from './layout.js';

const MARGIN = 28;
const LEAST_SCALE = 0.03;
const MOST_SCALE = 2;
const MOST_FITTED_SCALE = 1.1;
/** Below this the small text cannot be read. */
export const READABLE_SCALE = 0.6;
/** A graph that would be smaller than this opens at its first node instead. */
const LEAST_OPENING_SCALE = 0.4;

export const fittedScale = (graph: Size, frame: Size): number =>
  Math.min(MOST_FITTED_SCALE, (frame.width - 2 * MARGIN) / graph.width, (frame.height - 2 * MARGIN) / graph.height);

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
    this.#centre({ x: width / 2, y: height / 2 }, Math.max(LEAST_SCALE, fittedScale(this.layout, this.size)));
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
    const { width, height } = this.size;
    const shortfall = (at: number, half: number, room: number): number =>
      Math.max(0, MARGIN / 2 + half - at) - Math.max(0, at + half + MARGIN / 2 - room);
    const x = shortfall(view.applyX(middle.x), (view.k * NODE.width) / 2, width);
    const y = shortfall(view.applyY(middle.y), (view.k * NODE.height) / 2, height);
    if (x || y) this.panBy({ x, y });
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

/** The frame around the drawing: its camera, its keys and its tools. The whole drawing is one tab stop. */
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { setParams } from '../base/route.js';
import type { LiveGraph } from '../graph/figures.js';
import { IconButton } from '../ui/icon.js';
import { Camera, READABLE_SCALE } from './camera.js';
import { Drawing } from './drawing.js';
import { neighbourOf, type Layout, type Point } from './layout.js';
import type { Look } from './looks.js';
import { Minimap } from './minimap.js';

const ZOOM_STEP = 1.3;
const PAN_STEP = 80;
/** A graph with more nodes gets a search box. */
const FEW_NODES = 20;

const WAYS: Partial<Record<string, Point>> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

interface CanvasProps {
  readonly live: LiveGraph;
  readonly layout: Layout;
  readonly looks: ReadonlyMap<number, Look>;
  readonly selected: number | undefined;
}

export function Canvas({ live, layout, looks, selected }: CanvasProps): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const [camera, setCamera] = useState<Camera>();
  const [focused, setFocused] = useState<number>();
  const [search, setSearch] = useState('');

  useLayoutEffect(() => {
    const made = new Camera(frame.current!, layout);
    setCamera(made);
    return steer(made, frame.current!);
  }, [layout]);
  useLayoutEffect(() => {
    camera?.adjust();
    const middle = layout.nodes.get(selected ?? -1);
    if (middle) camera?.reveal(middle);
  }, [camera, selected]);

  const ids = [...layout.nodes.keys()];
  const current = [focused, selected, ids[0]].find((id) => layout.nodes.has(id!))!;
  const wanted = search.trim().toLowerCase();
  const found = ids.filter((id) => `${looks.get(id)!.title} ${looks.get(id)!.kind}`.toLowerCase().includes(wanted));
  const focus = (id: number | undefined): void =>
    frame.current!.querySelector<HTMLElement>(`[data-node="${id}"]`)?.focus({ preventScroll: true });

  function onKeyDown(event: KeyboardEvent): void {
    if (!camera || event.ctrlKey || event.metaKey || event.altKey) return;
    const way = WAYS[event.key];
    if (way && event.shiftKey) camera.panBy({ x: -way.x * PAN_STEP, y: -way.y * PAN_STEP });
    else if (way) focus(neighbourOf(layout, current, way));
    else if (event.key === '+' || event.key === '=') camera.zoomBy(ZOOM_STEP);
    else if (event.key === '-') camera.zoomBy(1 / ZOOM_STEP);
    else if (event.key === '0') camera.fit();
    else return;
    event.preventDefault();
  }

  function onFocus(id: number, isByKeyboard: boolean): void {
    setFocused(id);
    // Under a pointer the node must stay where it is, or the click would miss it.
    if (isByKeyboard) camera?.reveal(layout.nodes.get(id)!);
  }

  return (
    <div class="canvas">
      {ids.length > FEW_NODES && (
        <input
          class="field search"
          type="search"
          aria-label="Find a node"
          placeholder="Find a node"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
          onKeyUp={({ key }) => key === 'Enter' && focus(found[0])}
        />
      )}
      <div
        class="frame"
        data-flow={layout.flow}
        ref={frame}
        role="group"
        aria-label="Topology"
        aria-describedby="keys"
        onKeyDown={onKeyDown}
      >
        <Drawing {...{ live, layout, looks, selected, current, onFocus }} found={new Set(found)} />
      </div>
      <p class="keys" id="keys">
        <kbd>Arrows</kbd> move <kbd>Shift</kbd> pans <kbd>+ -</kbd> zoom <kbd>0</kbd> fits
      </p>
      <div class="tools" role="group" aria-label="View">
        <IconButton icon="plus" label="Zoom in" onClick={() => camera?.zoomBy(ZOOM_STEP)} />
        <IconButton icon="minus" label="Zoom out" onClick={() => camera?.zoomBy(1 / ZOOM_STEP)} />
        <IconButton icon="fit" label="Fit the graph" onClick={() => camera?.fit()} />
        <IconButton
          icon="turn"
          label={layout.flow === 'right' ? 'Lay out downwards' : 'Lay out to the right'}
          onClick={() => setParams({ flow: layout.flow === 'right' ? 'down' : 'right' })}
        />
      </div>
      {camera && <Minimap camera={camera} layout={layout} looks={looks} />}
    </div>
  );
}

/** Moves the drawing with the camera directly, since redrawing every node would make a drag stutter. */
function steer(camera: Camera, frame: HTMLElement): () => void {
  const drawing = frame.firstElementChild as HTMLElement;
  const follow = (): void => {
    const { x, y, k } = camera.view.value;
    drawing.style.transform = `translate(${x}px, ${y}px) scale(${k})`;
    frame.style.backgroundPosition = `${x}px ${y}px`;
    frame.toggleAttribute('data-far', k < READABLE_SCALE);
  };
  follow();
  const unlisten = camera.view.listen(follow);
  const observer = new ResizeObserver(() => camera.adjust());
  observer.observe(frame);
  return () => {
    unlisten();
    observer.disconnect();
  };
}

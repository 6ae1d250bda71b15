import type { VNode } from 'preact';
import { useStore } from '../base/store.js';
import type { Camera } from './camera.js';
import { NODE, type Layout } from './layout.js';
import type { Look } from './looks.js';

interface MinimapProps {
  readonly camera: Camera;
  readonly layout: Layout;
  readonly looks: ReadonlyMap<number, Look>;
}

/** Shows which part of the graph is in view, whenever that is not all of it. */
export function Minimap({ camera, layout, looks }: MinimapProps): VNode | null {
  const view = useStore(camera.view);
  const [x, y] = view.invert([0, 0]);
  const [width, height] = [camera.size.width / view.k, camera.size.height / view.k];
  if (x <= 0 && y <= 0 && x + width >= layout.width && y + height >= layout.height) return null;

  const go = ({ buttons, clientX, clientY, currentTarget }: PointerEvent): void => {
    const toGraph = (currentTarget as SVGSVGElement).getScreenCTM()!.inverse();
    if (buttons === 1) camera.lookAt(new DOMPoint(clientX, clientY).matrixTransform(toGraph));
  };
  return (
    <svg
      class="minimap"
      viewBox={`0 0 ${layout.width} ${layout.height}`}
      aria-hidden="true"
      onPointerDown={go}
      onPointerMove={go}
    >
      {[...layout.nodes].map(([id, middle]) => (
        <rect
          key={id}
          x={middle.x - NODE.width / 2}
          y={middle.y - NODE.height / 2}
          {...NODE}
          data-tone={looks.get(id)?.tone}
        />
      ))}
      <rect class="seen" {...{ x, y, width, height }} />
    </svg>
  );
}

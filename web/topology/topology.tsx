import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { route, setParams } from '../base/route.js';
import { useStore } from '../base/store.js';
import type { LiveGraph } from '../graph/figures.js';
import { fittedScale } from './camera.js';
import { Canvas } from './canvas.js';
import { Inspector } from './inspector.js';
import { layOut, shapeOf, type Layout, type Size } from './layout.js';
import { looksOf } from './looks.js';

/** The width that the inspector takes from the canvas, where there is room for both. */
const INSPECTOR_WIDTH = 340;

/** The way that lets the graph be drawn larger beside the inspector, or rightwards when it makes little difference. */
function bestLayout(live: LiveGraph, { width, height }: Size): Layout {
  const frame = { width: width > 2 * INSPECTOR_WIDTH ? width - INSPECTOR_WIDTH : width, height };
  const [right, down] = [layOut(live, 'right'), layOut(live, 'down')];
  return fittedScale(down, frame) > 1.15 * fittedScale(right, frame) ? down : right;
}

/** The drawn graph, beside the details of the node that the address names. */
export function Topology({ live }: { live: LiveGraph }): VNode {
  const { params } = useStore(route);
  const area = useRef<HTMLDivElement>(null);
  const [size, setSize] = useState<Size>();
  useLayoutEffect(() => setSize({ width: area.current!.clientWidth, height: area.current!.clientHeight }), []);

  const flow = params.get('flow');
  const layout = useMemo(
    () => size && (flow === 'right' || flow === 'down' ? layOut(live, flow) : bestLayout(live, size)),
    [shapeOf(live), flow, size],
  );
  const looks = useMemo(() => looksOf(live), [live]);
  const selected = live.nodes.find(({ id }) => String(id) === params.get('node'));

  const close = (): void => {
    area.current!.querySelector<HTMLElement>('.node [aria-current]')?.focus();
    setParams({ node: undefined });
  };
  return (
    <div class="topology" ref={area} onKeyDown={({ key }) => key === 'Escape' && selected && close()}>
      {layout && <Canvas live={live} layout={layout} looks={looks} selected={selected?.id} />}
      {selected && (
        <Inspector
          key={selected.id}
          live={live}
          node={selected}
          looks={looks}
          takesFocus={size !== undefined}
          onClose={close}
        />
      )}
    </div>
  );
}

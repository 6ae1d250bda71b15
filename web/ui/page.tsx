/** The parts that every page starts with. */
import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { linkWith, route } from '../base/route.js';
import { useStore } from '../base/store.js';

export function PageHeader({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  useEffect(() => {
    document.title = `${title} · orcastream`;
    return () => void (document.title = 'orcastream');
  }, [title]);
  return (
    <div class="page-header">
      <h1 class="clip">{title}</h1>
      {children}
    </div>
  );
}

export interface View {
  readonly title: string;
  readonly content: VNode;
}

/** Tabs, and the one that the address names. The first is the default. */
export function Views({ views }: { views: readonly View[] }): VNode {
  const wanted = useStore(route).params.get('view');
  const nameOf = ({ title }: View): string => title.toLowerCase();
  const shown = views.find((view) => nameOf(view) === wanted) ?? views[0];
  return (
    <>
      <nav class="tabs" aria-label="Views">
        {views.map((view, i) => (
          <a href={linkWith({ view: i > 0 ? nameOf(view) : undefined })} aria-current={view === shown || undefined}>
            {view.title}
          </a>
        ))}
      </nav>
      {shown.content}
    </>
  );
}

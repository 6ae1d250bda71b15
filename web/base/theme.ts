import { savedText } from './saved.js';
import { Store } from './store.js';

type Theme = 'light' | 'dark';

const chosen = savedText('localStorage', 'orcastream.theme');
const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const systemTheme = (): Theme => (prefersDark.matches ? 'dark' : 'light');

/** The theme that is shown. */
export const theme = new Store(systemTheme());

function apply(): void {
  const shown = chosen.value === 'light' || chosen.value === 'dark' ? chosen.value : systemTheme();
  document.documentElement.dataset.theme = shown;
  theme.set(shown);
}

export function startTheme(): void {
  chosen.listen(apply);
  prefersDark.addEventListener('change', apply);
  apply();
}

/** Switching to the theme that the system has goes back to following the system. */
export function toggleTheme(): void {
  const next = theme.value === 'dark' ? 'light' : 'dark';
  chosen.set(next === systemTheme() ? undefined : next);
}

/** A colour of theme.css as it is now, for a canvas, which cannot read variables. */
export function colorOf(variable: string): string {
  const probe = document.body.appendChild(document.createElement('i'));
  probe.style.color = `var(${variable})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

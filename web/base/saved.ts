import { Store } from './store.js';

/** Text that outlasts a reload. Where the browser refuses storage, it lasts as long as the page. */
export function savedText(area: 'localStorage' | 'sessionStorage', key: string): Store<string | undefined> {
  const attempt = <Result>(use: (storage: Storage) => Result): Result | undefined => {
    try {
      return use(window[area]);
    } catch {
      return undefined;
    }
  };
  const store = new Store(attempt((storage) => storage.getItem(key)) ?? undefined);
  store.listen((text) => attempt((storage) => (text ? storage.setItem(key, text) : storage.removeItem(key))));
  return store;
}

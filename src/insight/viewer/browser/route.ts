import { useLayoutEffect, useState } from 'preact/hooks';

export type Parameters = Record<string, string | number | undefined>;
export type Route = { path: string[]; query: URLSearchParams };

/** Browsers refuse more than a few changes of address a second, which a held key exceeds. */
const WRITE_EVERY_MS = 350;
let unwritten: string | undefined;
let pause: ReturnType<typeof setTimeout> | undefined;

/** All state worth sharing is in the fragment, so that a link works the same on the server and in a file. */
export function href(path: string[], parameters: Parameters = {}): string {
  const set = Object.entries(parameters).filter(([, value]) => value !== undefined && value !== '');
  const query = String(new URLSearchParams(set.map(([name, value]) => [name, String(value)])));
  return `#/${path.map(encodeURIComponent).join('/')}${query && `?${query}`}`;
}

function currentRoute(): Route {
  const [path = '', ...query] = (unwritten ?? location.hash).slice(1).split('?');
  return { path: path.split('/').filter(Boolean).map(decoded), query: new URLSearchParams(query.join('?')) };
}

/** The current address with some parameters changed. */
export function hrefWith(parameters: Parameters): string {
  const { path, query } = currentRoute();
  return href(path, { ...Object.fromEntries(query), ...parameters });
}

/** Changes parameters without an entry in the history: Back should not retrace every key press. */
export function update(parameters: Parameters): void {
  unwritten = hrefWith(parameters);
  if (pause === undefined) write();
  dispatchEvent(new Event('routechange'));
}

function write(): void {
  clearTimeout(pause);
  pause = undefined;
  if (unwritten === undefined) return;
  history.replaceState(null, '', unwritten);
  unwritten = undefined;
  pause = setTimeout(write, WRITE_EVERY_MS);
}

export function go(address: string): void {
  write();
  location.hash = address;
}

/** For the page's root, which lasts as long as the page. */
export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useLayoutEffect(() => {
    const changed = (): void => setRoute(currentRoute());
    addEventListener('routechange', changed);
    addEventListener('hashchange', () => {
      unwritten = undefined;
      changed();
    });
    // Before a link is followed, so that Back returns to the page as it was left.
    addEventListener('click', write);
  }, []);
  return route;
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

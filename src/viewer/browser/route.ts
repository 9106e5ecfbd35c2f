import { useEffect, useState } from 'preact/hooks';

export type Parameters = Record<string, string | number | undefined>;
export type Route = { path: string[]; query: URLSearchParams };

// All state worth sharing is in the fragment, so that a link works the same on the server and in a file.

export function href(path: string[], parameters: Parameters = {}): string {
  const set = Object.entries(parameters).filter(([, value]) => value !== undefined && value !== '');
  const query = String(new URLSearchParams(set.map(([name, value]) => [name, String(value)])));
  return `#/${path.map(encodeURIComponent).join('/')}${query && `?${query}`}`;
}

export function currentRoute(): Route {
  const [path = '', ...query] = location.hash.slice(1).split('?');
  return { path: path.split('/').filter(Boolean).map(decoded), query: new URLSearchParams(query.join('?')) };
}

/** The current address with some parameters changed. */
export function hrefWith(parameters: Parameters): string {
  const { path, query } = currentRoute();
  return href(path, { ...Object.fromEntries(query), ...parameters });
}

/** Changes parameters without an entry in the history: Back should not retrace every key press. */
export function update(parameters: Parameters): void {
  history.replaceState(null, '', hrefWith(parameters));
  dispatchEvent(new Event('hashchange'));
}

export function go(address: string): void {
  location.hash = address;
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const changed = (): void => setRoute(currentRoute());
    addEventListener('hashchange', changed);
    changed();
    return () => removeEventListener('hashchange', changed);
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

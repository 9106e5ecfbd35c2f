import type { HeaderList } from './headers.js';

export type Head = { status: number; statusText: string; headers: HeaderList };

export function hasNoBody(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}

/** A `Response` like one from `fetch`, with the fields that its constructor cannot set. */
export function toResponse(head: Head, body: ReadableStream | null, url = '', redirected = false): Response {
  const { status, statusText, headers } = head;
  const allowed = status >= 200 && status <= 599;
  const response = new Response(hasNoBody(status) ? null : body, {
    status: allowed ? status : 500,
    statusText,
    headers,
  });
  if (url === '' && allowed) return response;
  const dress = (target: Response): Response => {
    const clone = target.clone.bind(target);
    const show = (key: string, value: unknown): Response =>
      Object.defineProperty(target, key, { value, configurable: true });
    if (redirected) show('redirected', true);
    if (!allowed) show('status', status);
    show('url', url);
    show('type', 'basic');
    return show('clone', () => dress(clone()));
  };
  return dress(response);
}

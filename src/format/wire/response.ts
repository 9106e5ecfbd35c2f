import { type HeaderList, headerOf } from './headers.js';

export type Head = { status: number; statusText: string; headers: HeaderList };

export function hasNoBody(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}

export function isRedirect({ status, headers }: Pick<Head, 'status' | 'headers'>): boolean {
  return status >= 300 && status < 400 && Boolean(headerOf(headers, 'location'));
}

/** A `Response` like one from `fetch`, with the fields that its constructor cannot set. */
export function toResponse(head: Head, body: ReadableStream | null, url = '', redirected = false): Response {
  const { status, statusText, headers } = head;
  const allowed = status >= 200 && status <= 599;
  const isLatin = /^[\t\x20-\x7e\x80-\xff]*$/.test(statusText);
  const response = new Response(hasNoBody(status) ? null : body, {
    status: allowed ? status : 500,
    statusText: isLatin ? statusText : '',
    headers,
  });
  if (url === '' && allowed && isLatin) return response;
  const dress = (target: Response): Response => {
    const clone = target.clone.bind(target);
    const show = (key: string, value: unknown): Response =>
      Object.defineProperty(target, key, { value, configurable: true });
    if (redirected) show('redirected', true);
    if (!allowed) show('status', status);
    if (!isLatin) show('statusText', statusText);
    show('url', url);
    show('type', 'basic');
    return show('clone', () => dress(clone()));
  };
  return dress(response);
}

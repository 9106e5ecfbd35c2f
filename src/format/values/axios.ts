const RESPONSE_KEYS = ['status', 'statusText', 'headers', 'config', 'request', 'data'];

/** The fields of an axios response that hold its socket and callbacks. As on an error, nobody misses those. */
export function plumbingOf(value: object): string[] {
  return RESPONSE_KEYS.every((key) => Object.hasOwn(value, key)) ? ['config', 'request'] : [];
}

function header(headers: object, name: string): unknown {
  return Object.entries(headers).find(([key]) => key.toLowerCase() === name.trim().toLowerCase())?.[1];
}

/** The methods that read a restored `AxiosHeaders`, whose fields are the headers. Any other call goes to `refuse`. */
export function headerReaders(refuse: (method: string) => never): Record<PropertyKey, unknown> {
  return {
    get(this: object, name: string, parser?: unknown): unknown {
      return parser ? refuse('get') : header(this, name);
    },
    has(this: object, name: string, matcher?: unknown): boolean {
      return matcher ? refuse('has') : header(this, name) !== undefined;
    },
    getContentType(this: object, parser?: unknown): unknown {
      return parser ? refuse('getContentType') : header(this, 'content-type');
    },
    getSetCookie(this: object): unknown[] {
      return [header(this, 'set-cookie') ?? []].flat();
    },
    [Symbol.iterator](this: { toJSON(): object }): Iterator<unknown> {
      return Object.entries(this.toJSON()).values();
    },
  };
}

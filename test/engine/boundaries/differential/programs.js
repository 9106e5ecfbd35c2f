// What a program asks of its client. The server's part is in `server.ts`, under the same name.
const never = new Promise(() => {});

async function* chunks(...steps) {
  for (const step of steps) yield typeof step === 'string' ? Buffer.from(step) : await step();
}

/** Aborts once the server has the start of the request, so that no outcome depends on a timer. */
function abortedWhenSeen(send, seen, init) {
  const controller = new AbortController();
  const pending = send({ ...init, signal: controller.signal });
  seen().then(() => controller.abort());
  return pending;
}

export const PROGRAMS = {
  ok: (send) => send({}),
  post: (send) => send({ method: 'POST', body: 'an order' }),
  gzip: (send) => send({}),
  redirect: (send) => send({ method: 'POST', body: 'a refund' }),
  busy: (send) => send({}),
  down: (send) => send({}),
  reset: (send) => send({}),
  drop: (send) => send({}),
  stall: (send, seen) => abortedWhenSeen(send, seen, {}),
  'upload-at-once': (send) => send({ method: 'PUT', body: chunks('one', 'two') }),
  // The second chunk waits until the server has the first.
  'upload-slow': (send, seen) => send({ method: 'PUT', body: chunks('one', () => seen().then(() => 'two')) }),
  'upload-stall': (send, seen) => abortedWhenSeen(send, seen, { method: 'PUT', body: chunks('one', () => never) }),
  'upload-refused': (send) => send({ method: 'PUT', body: chunks('one', () => never) }),
  'upload-broken': (send, seen) =>
    send({ method: 'PUT', body: chunks('one', () => seen().then(() => Promise.reject(new Error('no disk')))) }),
};

const PROXIED = ['ok', 'post', 'redirect', 'busy', 'upload-slow'];
const NO_PROXY = /^(fetch|node:http2|node:http, createConnection|undici, dns)$/;
/** These fail without us: the first two never settle, and got sends a bad request through that proxy agent. */
const BROKEN = /^(undici, dump \| (upload-)?stall|AWS SDK \| upload-broken|got \| (post|redirect) \| proxy)/;

/** Each client with each program, and with some of them through a proxy, in the clear and over TLS. */
export function casesFor(clients) {
  const direct = clients.flatMap((client) => Object.keys(PROGRAMS).map((program) => ({ client, program })));
  const proxied = direct
    .filter(({ client, program }) => PROXIED.includes(program) && !NO_PROXY.test(client))
    .filter(({ client }) => !/^undici, (?!Env|redirect and)/.test(client))
    .flatMap((one) => [
      { ...one, route: 'proxy' },
      { ...one, route: 'tunnel' },
    ]);
  return [...direct, ...proxied]
    .map((one) => ({ ...one, name: [one.client, one.program, one.route ?? 'direct'].join(' | ') }))
    .filter(({ name }) => !BROKEN.test(name));
}

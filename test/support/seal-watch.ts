// Fails any test in which a server of the test's process is reached while a replay runs, in it or in a child.
import { subscribe } from 'node:diagnostics_channel';
import { afterEach, expect } from 'vitest';

let children = 0;
let reached = [];
const allowed = new Set();
/** Requests that were made before a replay, and may arrive during it if nobody waited for them. */
const onTheirWay = new Set();

/** `replay()` supplies this key for as long as it runs, unless something is meant to be live. */
const isReplaying = () => children > 0 || process.env.AWS_SECRET_ACCESS_KEY === 'agenttel-replay-placeholder';
/** The command line reads and writes its store during a replay. */
const isForStore = ({ headers }) => children > 0 && /\/s3\/aws4_request/.test(headers.authorization ?? '');

export const isSealedReplay = (args) => args.includes('replay') && !args.some((arg) => /^--(live|model)/.test(arg));

export function duringReplay(done) {
  children++;
  const over = () => children--;
  done.then(over, over);
  return done;
}

/** For a test whose own code, beside the replay, talks to this server. */
export function allowDuringReplay({ port }) {
  allowed.add(port);
}

export function noteRequest(request) {
  const { socket, method, url } = request;
  // The request now answers for its connection.
  reached = reached.filter((one) => one.socket !== socket);
  if (onTheirWay.delete(`${method} ${socket.localPort}${url}`)) return;
  if (isReplaying() && !isForStore(request)) reached.push({ port: socket.localPort, what: `${method} ${url}` });
}

/** What was reached since the last call. A pool may open a spare connection at any time, so an unused one is none. */
export function takeReached() {
  const found = reached.filter(({ port, socket }) => !allowed.has(port) && (!socket || socket.bytesRead > 0));
  reached = [];
  return found.map(({ what }) => what);
}

subscribe('undici:request:create', ({ request: { method, origin, path } }) => {
  if (!isReplaying()) onTheirWay.add(`${method} ${new URL(origin).port}${path}`);
});
subscribe('http.server.request.start', ({ request }) => noteRequest(request));
subscribe('net.server.socket', ({ socket }) => {
  if (isReplaying()) reached.push({ socket, port: socket.localPort, what: 'a connection' });
});

afterEach(() => {
  const found = takeReached();
  allowed.clear();
  onTheirWay.clear();
  expect(found, 'A replay reached a server').toEqual([]);
});

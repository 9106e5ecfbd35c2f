import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { gzipSync } from 'node:zlib';
import { tlsCredentials } from '../../../support/servers.js';

const reset = ({ socket, stream }) => (stream ? stream.close(2) : socket.destroy());
const whenRead = (answer) => (request, response, n) => request.on('end', () => answer(request, response, n));
const done = whenRead((_, response) => response.end('done'));

/** By the name of the program. `n` counts the requests of one case. */
const ANSWERS = {
  gzip: (_, response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('done')),
  redirect: whenRead(({ url }, response) =>
    response.writeHead(307, { location: url.replace(/.*\/redirect/, '/moved') }).end('moved'),
  ),
  busy: (_, response, n) => (n === 1 ? response.writeHead(503).end('busy') : response.end('done')),
  down: (_, response) => response.writeHead(503).end('busy'),
  reset: (request, response, n) => (n === 1 ? reset(request) : response.end('done')),
  drop: (request, response) => response.writeHead(200, { 'content-length': 8 }).write('half', () => reset(request)),
  stall() {},
  'upload-refused': (request, response) => request.once('data', () => response.writeHead(413).end('too large')),
};

/** The servers of the differential suite, and a proxy that leads only to them. `take` gives what they received. */
export async function startServers() {
  let received = {};
  let seen = {};
  const gateOf = (id) => {
    if (!seen[id]) {
      seen[id] = {};
      seen[id].opened = new Promise((open) => Object.assign(seen[id], { open }));
    }
    return seen[id];
  };
  const handle = (request, response) => {
    const [, program, id] = new URL(request.url, 'http://host').pathname.split('/');
    request.on('error', () => {});
    request.stream?.on('error', () => {});
    if (program === 'seen') return gateOf(id).opened.then(() => response.end());
    const entry = { method: request.method, url: request.url, headers: request.headers, body: '' };
    received[id] = [...(received[id] ?? []), entry];
    if (request.method === 'GET') gateOf(id).open();
    request.on('data', (chunk) => {
      entry.body += chunk;
      gateOf(id).open();
    });
    (ANSWERS[program] ?? done)(request, response, received[id].length);
  };
  const sockets = new Set();
  const track = (socket) => sockets.add(socket.on('error', () => {})) && socket;
  // A request in the clear reaches the proxy with its whole URL, and is answered there.
  const proxy = http.createServer(handle).on('connect', ({ url }, client) => {
    const upstream = track(net.connect(Number(url.split(':').at(-1)), '127.0.0.1'));
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    upstream.pipe(client).pipe(upstream);
  });
  const servers = {
    plain: http.createServer(handle),
    secure: https.createServer(tlsCredentials(), handle),
    h2: http2.createServer(handle),
    proxy,
  };
  const origins = {};
  for (const [name, server] of Object.entries(servers)) {
    await once(server.on('connection', track).listen(0, '127.0.0.1'), 'listening');
    origins[name] = `${name === 'secure' ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  }
  return {
    origins,
    connections: () => sockets.size,
    take() {
      const taken = received;
      [received, seen] = [{}, {}];
      return taken;
    },
    close() {
      for (const socket of sockets) socket.destroy();
      for (const server of Object.values(servers)) server.close();
    },
  };
}

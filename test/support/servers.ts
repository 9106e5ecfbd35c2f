import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import OpenAI from 'openai';
import { onTestFinished } from 'vitest';
import { startProvider } from '../../fixtures/provider/server.js';
import { noteRequest } from './seal-watch.js';

/** A loopback server that is closed when the test ends. The handler gets the request's body as a third argument. */
export async function serve(handler, { h2 = false, tls = undefined } = {}) {
  const listener = async (request, response) => {
    if (h2) noteRequest(request);
    const body = Buffer.concat(await request.toArray().catch(() => []));
    result.requests.push({ method: request.method, url: request.url, headers: request.headers, body });
    await handler(request, response, body);
  };
  const library = h2
    ? { plain: http2.createServer, secure: http2.createSecureServer }
    : { plain: http.createServer, secure: https.createServer };
  const server = tls ? library.secure(tls, listener) : library.plain(listener);
  const sockets = new Set();
  server.on('connection', (socket) => {
    result.connections++;
    sockets.add(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const close = async () => {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  };
  const result = { url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`, port, requests: [], connections: 0, close };
  onTestFinished(close);
  return result;
}

/** The scripted provider and an OpenAI client for it. */
export async function provider(script, options = {}) {
  const server = await startProvider(script, options);
  onTestFinished(() => server.close());
  return { ...server, openai: new OpenAI({ baseURL: `${server.url}/v1`, apiKey: 'dummy' }) };
}

let certificate;

/** A self-signed key and certificate for 127.0.0.1. */
export function tlsCredentials() {
  const args = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -days 2 -subj /CN=localhost';
  certificate ??= execFileSync('openssl', [...args.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
    stdio: 'pipe',
    encoding: 'utf8',
  });
  const [key, cert] = certificate.split(/(?=-----BEGIN CERTIFICATE)/);
  return { key, cert };
}

export function hasOpenssl() {
  try {
    return Boolean(tlsCredentials());
  } catch {
    return false;
  }
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

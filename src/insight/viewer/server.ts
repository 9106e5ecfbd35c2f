import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { AgenttelError, type ErrorCode, isAgenttelError, messageOf } from '../../platform/errors.js';
import { API } from './api.js';
import type { Catalogue } from './catalogue.js';
import { pageHtml, viewJson } from './page.js';

const LOOPBACK = '127.0.0.1';
/** With any port, since a forwarded one differs from ours. A site that points its own name at loopback fails this. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;
const STATUSES: { [Code in ErrorCode]?: number } = { RUN_NOT_FOUND: 404, BAD_USAGE: 400, MISSING_DEPENDENCY: 501 };
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

type Viewer = { url: string; close(): Promise<void> };
type Reply = { status: number; type: string; body: string };

/** Serves the viewer on loopback, on the first of the ports that is free. Port 0 is any free one. */
export async function startViewer(catalogue: Catalogue, ports: number[] = [0]): Promise<Viewer> {
  const page = pageHtml({ title: 'agenttel' });
  const server = createServer(async (request, response) => {
    const { status, type, body } = await reply(request, catalogue, page).catch(failure);
    response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
  });
  const port = await listen(server, ports);
  return {
    url: `http://${LOOPBACK}:${port}/`,
    async close() {
      if (!server.listening) return;
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

async function reply(
  { method, url = '/', headers }: IncomingMessage,
  catalogue: Catalogue,
  page: string,
): Promise<Reply> {
  if (!OWN_HOST.test(headers.host ?? '')) return refusal(403, `The viewer answers only at localhost or ${LOOPBACK}.`);
  if (method !== 'GET' && method !== 'HEAD') return refusal(405, 'The viewer only reads.');
  const [path = '', ...query] = url.split('?');
  if (path === '/') return { status: 200, type: 'text/html', body: page };
  const answer = API.get(path);
  if (!answer) return refusal(404, 'There is no such page. The viewer is at /.');
  if (/^(cross|same)-site$/.test(String(headers['sec-fetch-site'])))
    return refusal(403, 'Other sites may not read runs.');
  const parameters = new URLSearchParams(query.join('?'));
  const view = await answer(catalogue, (name) => parameters.get(name) ?? '');
  return { status: 200, type: 'application/json', body: viewJson(view) };
}

function refusal(status: number, message: string, code?: ErrorCode): Reply {
  return { status, type: 'application/json', body: viewJson({ message, code }) };
}

function failure(error: unknown): Reply {
  const code = isAgenttelError(error) ? error.code : undefined;
  return refusal((code && STATUSES[code]) ?? 500, messageOf(error), code);
}

async function listen(server: Server, ports: number[]): Promise<number> {
  let cause: unknown;
  for (const port of ports) {
    try {
      await once(server.listen(port, LOOPBACK), 'listening');
      const address = server.address();
      return typeof address === 'object' && address ? address.port : port;
    } catch (error) {
      cause = error;
    }
  }
  throw new AgenttelError('BAD_USAGE', `Cannot serve the viewer: ${messageOf(cause)}. Choose another --port.`, {
    cause,
  });
}

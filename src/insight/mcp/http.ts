import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { settings } from '../../config/settings.js';
import { outside } from '../../platform/context.js';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { type Caller, callerWith } from './roles.js';

export const TOKEN_VARIABLE = 'AGENTTEL_MCP_TOKEN';

const LOOPBACK = '127.0.0.1';
/** With any port, since a forwarded one differs from ours. */
const LOCAL = /^(https?:\/\/)?(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;
const TOKEN = /^[!-~]{16,}$/;

export type HttpOptions = {
  /** The default is `mcp.port`, or else 8081. With 0, any free port. */
  port?: number;
  /** The main token. The default is `AGENTTEL_MCP_TOKEN`, or else a new random one. */
  token?: string;
};

export type Listening = { url: string; token: string; close(): Promise<void> };

type Key = { digest: Buffer; caller: Caller };
type Serve = (caller: Caller) => McpServer;

/** Keeps no session: each request shows its token, and gets a server with that token's role. */
export async function serveHttp(serve: Serve, main: Caller, options: HttpOptions): Promise<Listening> {
  const token = options.token ?? (process.env[TOKEN_VARIABLE]?.trim() || randomBytes(24).toString('base64url'));
  const keys = keysOf(token, main);
  const server = createServer((request, response) =>
    outside(() => answer(request, response, keys, serve)).catch((error) => {
      if (response.headersSent) response.destroy();
      else refuse(response, 500, messageOf(error));
    }),
  );
  // Past the hook with which `agenttel/register` records each request to a server as a run.
  server.emit = EventEmitter.prototype.emit;
  try {
    await once(server.listen(options.port ?? settings().mcp?.port ?? 8081, LOOPBACK), 'listening');
  } catch (cause) {
    throw new AgenttelError('BAD_USAGE', `Cannot serve MCP: ${messageOf(cause)}. Choose another port.`, { cause });
  }
  const address = server.address();
  return {
    url: `http://${LOOPBACK}:${typeof address === 'object' ? address?.port : address}/mcp`,
    token,
    async close() {
      if (!server.listening) return;
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

function keysOf(token: string, main: Caller): Key[] {
  const holders = [
    { token, caller: main, place: `The main token (${TOKEN_VARIABLE})` },
    ...Object.entries(settings().mcp?.clients ?? {}).map(([name, { role, 'token-env': variable }]) => ({
      token: process.env[variable]?.trim() ?? '',
      caller: callerWith(name, role),
      place: `The token of the client "${name}" (${variable})`,
    })),
  ];
  return holders.map(({ token: own, caller, place }, index) => {
    if (!TOKEN.test(own))
      throw new AgenttelError(
        'BAD_CONFIG',
        `${place} will not do. Set it to 16 or more ASCII characters, with no space.`,
      );
    if (holders.findIndex((other) => other.token === own) < index)
      throw new AgenttelError('BAD_CONFIG', `${place} is also another caller's. Give each a token of its own.`);
    return { digest: digestOf(own), caller };
  });
}

async function answer(request: IncomingMessage, response: ServerResponse, keys: Key[], serve: Serve): Promise<void> {
  const { host = '', origin = LOOPBACK, authorization = '' } = request.headers;
  if (!LOCAL.test(host) || !LOCAL.test(origin))
    return refuse(response, 403, `The server answers only at localhost or ${LOOPBACK}, and to no other site.`);
  const shown = digestOf(/^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? '');
  const key = keys.find(({ digest }) => timingSafeEqual(digest, shown));
  if (!key)
    return refuse(response.setHeader('www-authenticate', 'Bearer'), 401, 'Send "Authorization: Bearer <token>".');
  if (request.url?.split('?', 1)[0] !== '/mcp') return refuse(response, 404, 'The server is at /mcp.');
  if (request.method !== 'POST') return refuse(response.setHeader('allow', 'POST'), 405, 'Use POST.');

  const server = serve(key.caller);
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined, enableJsonResponse: true });
  response.once('close', () => server.close().catch(() => {}));
  await server.connect(transport);
  await transport.handleRequest(request, response);
}

function refuse(response: ServerResponse, status: number, message: string): void {
  const body = JSON.stringify({ jsonrpc: '2.0', error: { code: -32_000, message }, id: null });
  response.writeHead(status, { 'content-type': 'application/json' }).end(body);
}

function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

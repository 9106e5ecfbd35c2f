import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { outside } from '../../platform/context.js';
import { type HttpOptions, type Listening, serveHttp } from './http.js';
import { LiveSource } from './operations/live-source.js';
import { StoreSource } from './operations/store-source.js';
import { checkedHandlers, type Handlers } from './remediation/handlers.js';
import { Remediator } from './remediation/remediator.js';
import { type Caller, callerWith } from './roles.js';
import { serverFor } from './server.js';

export type { HttpOptions, Listening } from './http.js';
export type { Approve, RemediationAction, RemediationRequest } from './remediation/handlers.js';

export type McpOptions = Partial<Handlers> & {
  /** What the operations tools judge: this process from now on (the default), or the runs in the store. */
  source?: 'live' | 'store';
  /** The role of a connected transport, and of the main token. The default is `mcp.role`, or else `observer`. */
  role?: string;
};

export type AgenttelMcp = {
  /** Serves one caller on any transport of the MCP SDK. */
  connect(transport: Transport): Promise<void>;
  /** Serves streamable HTTP on 127.0.0.1. */
  listen(options?: HttpOptions): Promise<Listening>;
  /** Ends every connection, and waits for the actions that are under way. */
  close(): Promise<void>;
};

/**
 * An MCP server for this project's runs and this process's telemetry.
 *
 * @example const { url, token } = await createMcpServer().listen({ port: 8081 });
 */
export function createMcpServer({ source: kind = 'live', role, actions, approve }: McpOptions = {}): AgenttelMcp {
  const main = outside(() => callerWith('default', role));
  const remediator = new Remediator(checkedHandlers({ actions, approve }, 'createMcpServer()'));
  const source = kind === 'store' ? new StoreSource() : new LiveSource();
  const serve = (caller: Caller) => serverFor({ caller, source, remediator });
  const open: { close(): Promise<void> }[] = [];

  return {
    connect: (transport) =>
      outside(() => {
        const server = serve(main);
        open.push(server);
        return server.connect(transport);
      }),
    listen: (options = {}) =>
      outside(async () => {
        const listening = await serveHttp(serve, main, options);
        open.push(listening);
        return listening;
      }),
    async close() {
      source.close();
      await Promise.all(open.splice(0).map((one) => one.close()));
      await remediator.settled();
    },
  };
}

import { InMemoryTransport } from '@modelcontextprotocol/sdk/inMemory.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { z } from 'zod';

export const asMcp = (forecast) => async (input) => ({ content: [{ type: 'text', text: await forecast(input) }] });

export function weatherServer(forecast) {
  const server = new McpServer({ name: 'weather', version: '1.0.0' });
  server.registerTool('weather', { description: 'd', inputSchema: { city: z.string() } }, asMcp(forecast));
  return server;
}

/** The client's end of a connection to a server in this process. */
export async function transportTo(server) {
  const [near, far] = InMemoryTransport.createLinkedPair();
  await server.connect(far);
  return near;
}

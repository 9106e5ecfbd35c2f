import { wrapMcpClient } from '../mcp-client.js';
import { isWrapped, performBody } from './body.js';
import type { Framework } from './framework.js';
import { decorate, has, member } from './members.js';

/** The MCP SDK's `Client`, or an `MCPServer` of the OpenAI Agents SDK. */
const client: Framework = {
  recognises: (item) => has(item, 'callTool'),
  wrap(item) {
    wrapMcpClient(item);
    return item;
  },
};

/** An `McpServer` in this process. Every call passes one method, so tools that are registered later are covered too. */
export const mcpServer: Framework = {
  recognises: (item) => has(item, 'executeToolHandler') && '_registeredTools' in item,
  isNew: true,
  wrap(item, wrapping) {
    wrapping.unmet.clear();
    decorate(item, 'executeToolHandler', (execute, tool, input, extra) => {
      const run = async (): Promise<unknown> => execute(tool, input, extra);
      if (isWrapped(member(tool, 'handler'))) return run();
      const [name] = Object.entries(Object(member(item, '_registeredTools'))).find(([, one]) => one === tool) ?? [];
      return performBody({ name }, wrapping, [input ?? {}], run, run);
    });
    return item;
  },
};

export const mcp: Framework[] = [client, mcpServer];

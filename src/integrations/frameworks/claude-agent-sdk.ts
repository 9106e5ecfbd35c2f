import { byMethod } from './by-method.js';
import type { Framework } from './framework.js';
import { mcpServer } from './mcp.js';
import { isReference, member } from './members.js';

/** What `tool()` makes. */
const definition: Framework = { ...byMethod('handler', 'inputSchema'), isNew: true };

/** What `createSdkMcpServer()` makes. */
const server: Framework = {
  recognises(item) {
    const instance = member(item, 'instance');
    return member(item, 'type') === 'sdk' && isReference(instance) && mcpServer.recognises(instance);
  },
  wrap(item, wrapping) {
    wrapping.wrap(member(item, 'instance'), wrapping);
    return item;
  },
};

export const claudeAgentSdk: Framework[] = [definition, server];

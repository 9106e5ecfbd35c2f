import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { ownVersion } from '../../platform/own-file.js';
import { OPERATIONS_TOOLS } from './operations/tools.js';
import { REMEDIATION_TOOLS } from './remediation/tools.js';
import { RUN_TOOLS } from './runs/tools.js';
import { type Context, UNTRUSTED } from './tool.js';

const INSTRUCTIONS = `Works from the recorded runs of AI agents. For an incident, call get_service_health, then \
get_incident_context, which names a failing run and a good one; replay_run and diff_runs take those ids. ${UNTRUSTED}`;

/** The protocol's server for one connection of one caller. */
export function serverFor(context: Context): McpServer {
  const version = ownVersion();
  const server = new McpServer({ name: 'agenttel-mcp', version }, { instructions: INSTRUCTIONS });
  for (const register of [...RUN_TOOLS, ...OPERATIONS_TOOLS, ...REMEDIATION_TOOLS]) register(server, context);
  return server;
}

import type { Usage } from './usage.js';

export const mcpUsage: Usage = (program, { exitWith }) => {
  const commands = () => import('../commands/mcp.js');
  const mcp = program
    .command('mcp')
    .description('serve the runs and their health to a coding or on-call agent, over MCP')
    .option('--http', 'serve streamable HTTP on 127.0.0.1, with a token, in place of stdio')
    .option('--port <port>', 'the port for HTTP (default: 8081; 0 is any free one)')
    .option('--role <role>', "the caller's role: observer (default), diagnostician, remediator, admin or your own")
    .option('--handlers <module>', 'the module with your remediation actions')
    .option('--remediate', 'let approved actions run')
    .action(async (options) => exitWith((await commands()).mcp(options)));

  mcp
    .command('pending')
    .description('list the requests for remediation that are open')
    .option('--json', 'print JSON')
    .action(async (options) => exitWith((await commands()).pending(options)));

  for (const [verb, status] of [
    ['approve', 'approved'],
    ['deny', 'denied'],
  ] as const) {
    mcp
      .command(verb)
      .description(`${verb} a request for remediation`)
      .argument('<request>')
      .option('--by <name>', 'who decides, for the audit (default: your user name)')
      .action(async (id, options) => exitWith((await commands()).settle(id, status, options)));
  }
};

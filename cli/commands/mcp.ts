import { userInfo } from 'node:os';
import { configure, settings } from '../../src/config/settings.js';
import { readAudit } from '../../src/insight/mcp/remediation/audit.js';
import { loadHandlers } from '../../src/insight/mcp/remediation/handlers.js';
import { decide, isOpen } from '../../src/insight/mcp/remediation/operator.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { inert } from '../../src/platform/terminal.js';
import { portOf } from '../numbers.js';
import { print, printJson, tell } from '../output.js';
import { stopSignal } from '../signals.js';

type Options = { http?: boolean; port?: string; role?: string; handlers?: string; remediate?: boolean };

export async function mcp(options: Options): Promise<number> {
  const port = options.port === undefined ? undefined : portOf(options.port);
  const [{ createMcpServer }, { OwnStdio }, { TOKEN_VARIABLE }] = await Promise.all([
    import('../../src/insight/mcp/index.js'),
    import('../../src/insight/mcp/stdio.js'),
    import('../../src/insight/mcp/http.js'),
  ]);
  // Before the handlers load, because they may print.
  const stdio = options.http || port !== undefined ? undefined : new OwnStdio();
  const server = createMcpServer({ source: 'store', role: options.role, ...(await handlersOf(options)) });
  const stopped = stopSignal();

  if (stdio) {
    await server.connect(stdio);
    if (process.stdin.isTTY) tell('Waiting for an MCP client on standard input. Press Ctrl+C to stop.');
  } else {
    const { url, token } = await server.listen({ port });
    if (token !== process.env[TOKEN_VARIABLE]?.trim()) tell(`Token: ${token}\nSet ${TOKEN_VARIABLE} to keep one.`);
    print(url);
    tell('The MCP server is running. Press Ctrl+C to stop it.');
  }
  await Promise.race(stdio ? [stopped, stdio.done] : [stopped]);
  await server.close();
  return 0;
}

async function handlersOf({ handlers, remediate }: Options): Promise<object> {
  if (remediate) configure({ mcp: { remediation: { enabled: true } } });
  const { enabled, module } = settings().mcp?.remediation ?? {};
  const file = handlers ?? module;
  if (file !== undefined) return loadHandlers(file);
  if (!enabled) return {};
  throw new AgenttelError(
    'BAD_USAGE',
    'Remediation is on, but there are no actions. Name their module with --handlers or mcp.remediation.module.',
  );
}

export async function pending({ json }: { json?: boolean }): Promise<number> {
  const open = readAudit().requests.filter(isOpen);
  if (json) printJson(open);
  else if (open.length === 0) tell('No request is open.');
  else
    for (const { id, status, action, caller, role, expires, reason } of open)
      print(inert(`${id}  ${status}  ${action}  asked by ${caller} (${role}), until ${expires}`), `  ${inert(reason)}`);
  return 0;
}

export async function settle(id: string, status: 'approved' | 'denied', { by }: { by?: string }): Promise<number> {
  const { action, caller } = decide(id, status, by || userName());
  const next = status === 'approved' ? ` It runs once, when ${caller} asks again with this request id.` : '';
  print(inert(`${action} is ${status}.${next}`));
  return 0;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return 'operator';
  }
}

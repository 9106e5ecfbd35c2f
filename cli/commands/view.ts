import { spawn } from 'node:child_process';
import { AgenttelError } from '../../src/errors.js';
import { Catalogue } from '../../src/viewer/catalogue.js';
import { startViewer } from '../../src/viewer/server.js';
import { print, tell } from '../output.js';

const DEFAULT_PORT = 4380;
const OPENERS: Record<string, string> = { darwin: 'open', win32: 'explorer' };

export async function view(refs: string[], { port, open }: { port?: string; open: boolean }): Promise<number> {
  const ports = port === undefined ? [DEFAULT_PORT, 0] : [portOf(port)];
  const catalogue = new Catalogue();
  const keys: string[] = [];
  for (const ref of refs) keys.push(await catalogue.add(ref));
  const viewer = await startViewer(catalogue, ports);
  const stopped = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));

  const page = keys.length === 2 ? 'diff' : 'run';
  const address = keys.length === 0 ? viewer.url : `${viewer.url}#/${page}/${keys.join('/')}`;
  print(address);
  tell('The viewer is running. Press Ctrl+C to stop it.');
  if (open && process.stdout.isTTY && !process.env.CI) openBrowser(address);

  await stopped;
  await viewer.close();
  return 0;
}

function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new AgenttelError('BAD_USAGE', `--port is "${text}". Give a number up to 65535, or 0 for any free port.`);
}

function openBrowser(address: string): void {
  spawn(OPENERS[process.platform] ?? 'xdg-open', [address], { stdio: 'ignore', detached: true })
    .on('error', () => tell('No browser could be opened. Open the address above in one.'))
    .unref();
}

import { spawn } from 'node:child_process';
import { Catalogue } from '../../src/insight/viewer/catalogue.js';
import { startViewer } from '../../src/insight/viewer/server.js';
import { portOf } from '../numbers.js';
import { print, tell } from '../output.js';
import { stopSignal } from '../signals.js';

const DEFAULT_PORT = 4380;
const OPENERS: Record<string, string> = { darwin: 'open', win32: 'explorer' };

export async function view(refs: string[], { port, open }: { port?: string; open: boolean }): Promise<number> {
  const ports = port === undefined ? [DEFAULT_PORT, 0] : [portOf(port)];
  const catalogue = new Catalogue();
  const keys: string[] = [];
  for (const ref of refs) keys.push(await catalogue.add(ref));
  const viewer = await startViewer(catalogue, ports);
  const stopped = stopSignal();

  const page = keys.length === 2 ? 'diff' : 'run';
  const address = keys.length === 0 ? viewer.url : `${viewer.url}#/${page}/${keys.join('/')}`;
  print(address);
  tell('The viewer is running. Press Ctrl+C to stop it.');
  if (open && process.stdout.isTTY && !process.env.CI) openBrowser(address);

  await stopped;
  await viewer.close();
  return 0;
}

function openBrowser(address: string): void {
  spawn(OPENERS[process.platform] ?? 'xdg-open', [address], { stdio: 'ignore', detached: true })
    .on('error', () => tell('No browser could be opened. Open the address above in one.'))
    .unref();
}

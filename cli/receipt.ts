import { count, inert } from '../src/platform/terminal.js';
import { type Deleting, isMissingFolder, type Listed, type Receipt } from '../src/store/deletion.js';
import { configuredStore } from '../src/store/stores.js';
import { print, printJson, progress, tell } from './output.js';

export type ReceiptOptions = { dryRun?: boolean; json?: boolean };

export function deleting({ dryRun }: ReceiptOptions): Deleting {
  progress('Searching');
  return { dryRun, onProgress: (done, total) => progress(`Deleting ${done} of ${total}`) };
}

/** `asked` says in words what was to be deleted. */
export function printReceipt(receipt: Receipt, asked: string[], { json }: ReceiptOptions): void {
  progress('');
  if (json) printJson(receipt);
  else print(textOf(receipt, asked).map(inert).join('\n'));
  for (const problem of receipt.problems) tell(`agenttel: ${problem}`);
  // No failure: the folder is also gone once git has removed its last run.
  const store = configuredStore();
  if (isMissingFolder(store)) {
    tell(`agenttel: The store ${store.folder} does not exist. Check the working folder and AGENTTEL_STORE.`);
  }
}

function textOf(
  { dry_run: dry, at, searched, deleted, tracked, cleared, problems }: Receipt,
  asked: string[],
): string[] {
  const runs = (copies: Listed[]): string => count(new Set(copies.map(({ run_id }) => run_id)).size, 'run');
  return [
    `${dry ? 'Dry run' : 'Receipt'} of ${at}`,
    ...asked.map((line) => `For ${line}`),
    `Searched ${searched.join(', ') || 'nothing'}`,
    `${dry ? 'Would delete' : 'Deleted'} ${runs(deleted)}`,
    ...deleted.map(row),
    ...cleared.map(({ what, path }) => `${dry ? 'Would clear' : 'Cleared'} ${path} (${what})`),
    ...(tracked.length > 0 ? [`Kept ${runs(tracked)} that git tracks. Remove with \`git rm\`:`] : []),
    ...tracked.map(row),
    ...(problems.length > 0 ? [`Not complete: ${count(problems.length, 'problem')}`] : []),
  ];
}

function row({ run_id, agent, status, path, versions }: Listed): string {
  const place =
    versions === undefined ? path : `${path.split('/').slice(0, -5).join('/')} (${count(versions, 'version')})`;
  return `  ${run_id}  ${agent}  ${status}  ${place}`;
}

import type { Status } from '../../src/format/trajectory/run.js';
import { pruneRuns } from '../../src/store/prune.js';
import { deleting, printReceipt, type ReceiptOptions } from '../receipt.js';

export async function prune(options: ReceiptOptions & { olderThan?: string; status?: Status[] }): Promise<number> {
  const receipt = await pruneRuns({ olderThan: options.olderThan, statuses: options.status }, deleting(options));
  const asked = Object.entries(receipt.before).map(([status, time]) => `status ${status}, started before ${time}`);
  printReceipt(receipt, asked, options);
  return receipt.problems.length > 0 ? 2 : 0;
}

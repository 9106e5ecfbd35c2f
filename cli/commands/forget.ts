import { forgetRuns } from '../../src/insight/forget.js';
import { deleting, printReceipt, type ReceiptOptions } from '../receipt.js';

type Options = ReceiptOptions & { subject?: string[]; conversation?: string[]; run?: string[] };

export async function forget({ subject = [], conversation = [], run = [], ...options }: Options): Promise<number> {
  const receipt = await forgetRuns({ subjects: subject, conversations: conversation, runs: run }, deleting(options));
  const { subjects, conversations, runs } = receipt.request;
  const asked = [
    ...subjects.map((digest) => `subject ${digest}`),
    ...conversations.map((id) => `conversation ${id}`),
    ...runs.map((id) => `run ${id}`),
  ];
  printReceipt(receipt, asked, options);
  if (receipt.problems.length > 0) return 2;
  // The request is not met while git holds a copy.
  return Number(receipt.tracked.length > 0 && !receipt.dry_run);
}

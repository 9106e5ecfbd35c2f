import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { settings } from '../../../config/settings.js';
import { Redactor } from '../../../format/redact/redactor.js';
import { AgenttelError, messageOf } from '../../../platform/errors.js';
import { parseJson } from '../../../platform/json.js';
import { real } from '../../../platform/real.js';
import { clip } from '../../../platform/terminal.js';
import { decodeText } from '../../../platform/text-file.js';
import { isLink, makeIgnoredFolder, stateFolder } from '../../../store/state-folder.js';

const entrySchema = z.object({
  time: z.iso.datetime(),
  id: z.string(),
  status: z.enum(['refused', 'pending', 'approved', 'denied', 'started', 'succeeded', 'failed', 'timed_out']),
  action: z.string(),
  type: z.string().optional(),
  caller: z.string(),
  role: z.string(),
  reason: z.string(),
  expires: z.iso.datetime().optional(),
  decided_by: z.string().optional(),
  message: z.string().optional(),
  duration_ms: z.number().optional(),
});

/** One line of the audit. Each holds all that is known of its request so far. */
export type AuditEntry = z.infer<typeof entrySchema>;

export function auditPath(): string {
  const named = settings().mcp?.remediation?.audit;
  return named ? resolve(named) : join(stateFolder(), 'mcp', 'audit.jsonl');
}

/** Appends a line, redacted, and has it on disk before it returns. */
export function audit(fields: Omit<AuditEntry, 'time'>): AuditEntry {
  const redactor = new Redactor(settings().redact);
  const safe = (text: string): string => clip(String(redactor.value(text, 'telemetry')), 1000);
  const { reason, message } = fields;
  const time = new real.Date(real.now()).toISOString();
  const entry = entrySchema.parse({ ...fields, time, reason: safe(reason), message: message && safe(message) });
  const path = auditPath();
  try {
    if (isLink(path) || (!settings().mcp?.remediation?.audit && isLink(dirname(path)))) throw new Error('it is a link');
    if (settings().mcp?.remediation?.audit) mkdirSync(dirname(path), { recursive: true });
    else makeIgnoredFolder(dirname(path));
    appendFileSync(path, `${prepare(path)}${JSON.stringify(entry)}\n`, { flush: true, mode: 0o600 });
  } catch (cause) {
    const text = `Cannot write the audit ${path}: ${messageOf(cause)}. Check mcp.remediation.audit.`;
    throw new AgenttelError('STORE_FAILED', text, { cause });
  }
  return entry;
}

/** Turns a file that an editor saved as UTF-16 back into UTF-8, and gives the line break that a torn line lacks. */
function prepare(path: string): string {
  if (!existsSync(path)) return '';
  const bytes = readFileSync(path);
  const text = decodeText(bytes);
  if (bytes.subarray(0, 4).includes(0)) writeFileSync(path, text, { flush: true });
  return text === '' || text.endsWith('\n') ? '' : '\n';
}

/** The last line of each request, the most recent first, and how many lines are damaged. */
export function readAudit(): { requests: AuditEntry[]; damaged: number } {
  const path = auditPath();
  const latest = new Map<string, AuditEntry>();
  let damaged = 0;
  for (const line of textOf(path).split(/[\r\n]+/)) {
    if (line.trim() === '') continue;
    const { data } = entrySchema.safeParse(parseJson(line));
    if (!data) damaged++;
    else {
      latest.delete(data.id);
      latest.set(data.id, data);
    }
  }
  return { requests: [...latest.values()].reverse(), damaged };
}

function textOf(path: string): string {
  try {
    return existsSync(path) ? decodeText(readFileSync(path)) : '';
  } catch (cause) {
    const text = `Cannot read the audit ${path}: ${messageOf(cause)}. Check mcp.remediation.audit.`;
    throw new AgenttelError('STORE_FAILED', text, { cause });
  }
}

import { z } from 'zod';
import { settings } from '../../../config/settings.js';
import { AgenttelError } from '../../../platform/errors.js';
import { real } from '../../../platform/real.js';
import { windowMinutes } from '../operations/tools.js';
import { defineTool, type Tool, wholeNumber } from '../tool.js';
import { type AuditEntry, readAudit } from './audit.js';
import { effectOf } from './effect.js';

const action_name = z.string().min(1).max(200);

const listActions = defineTool({
  name: 'list_remediation_actions',
  description: "The actions that the server's operator has registered, for one operation or for all.",
  needs: 'REMEDIATE',
  input: { operation_name: z.string().optional() },
  run: async ({ operation_name }, { remediator }) => ({
    enabled: remediator.enabled,
    actions: remediator.actionsFor(operation_name),
  }),
});

const execute = defineTool({
  name: 'execute_remediation',
  description:
    'Asks for a registered action to be run. It runs only once the host or an operator has approved, which you cannot do. If the status is "pending", tell a person, and call again with the request_id once they have decided.',
  needs: 'REMEDIATE',
  acts: true,
  input: {
    action_name,
    reason: z.string().trim().min(1).max(1000).describe('Why, for the approver and the audit.'),
    request_id: z.string().max(100).optional().describe('From an earlier call whose status was "pending".'),
    approved_by: z.string().optional().describe('Ignored. Approval never comes from the caller.'),
  },
  async run(asked, { remediator, caller }, signal) {
    const entry = await remediator.execute(asked, caller, signal);
    const next = `Nothing has run. Ask a person to decide with \`agenttel mcp approve ${entry.id}\`; do not run that yourself.`;
    return {
      ...describe(entry),
      success: entry.status === 'succeeded',
      next: entry.status === 'pending' ? next : undefined,
    };
  },
});

const verify = defineTool({
  name: 'verify_remediation_effect',
  description: 'Compares error rates, latency and status before and after the latest successful run of an action.',
  needs: 'DIAGNOSE',
  input: { action_name },
  async run({ action_name: name }, { source }) {
    const entry = readAudit().requests.find(({ action, status }) => action === name && status === 'succeeded');
    if (!entry)
      throw new AgenttelError(
        'BAD_USAGE',
        `"${name}" has never run to its end. get_recent_agent_actions shows what has.`,
      );
    const ended = Date.parse(entry.time);
    const facts = { action: name, request_id: entry.id, executed_at: entry.time };
    const wait = (settings().mcp?.remediation?.['verify-after-seconds'] ?? 30) - (real.now() - ended) / 1000;
    if (wait > 0) return { ...facts, verdict: 'too_early', retry_in_seconds: Math.ceil(wait) };
    const action = { started: ended - (entry.duration_ms ?? 0), ended };
    return { ...facts, ...effectOf(await source.view(), action, windowMinutes() * 60_000) };
  },
});

const recentActions = defineTool({
  name: 'get_recent_agent_actions',
  description: 'The latest requests for remediation from the audit, refused and denied ones included, newest first.',
  needs: 'READ',
  input: { limit: wholeNumber(1, 200).default(20) },
  async run({ limit }) {
    const { requests, damaged } = readAudit();
    return { total: requests.length, damaged_lines: damaged, actions: requests.slice(0, limit).map(describe) };
  },
});

function describe({ id, time, reason, message, ...facts }: AuditEntry): object {
  return { request_id: id, timestamp: time, ...facts, untrusted: { reason, message } };
}

export const REMEDIATION_TOOLS: Tool[] = [listActions, execute, verify, recentActions];

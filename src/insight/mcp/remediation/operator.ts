import { AgenttelError } from '../../../platform/errors.js';
import { real } from '../../../platform/real.js';
import { type AuditEntry, audit, auditPath, readAudit } from './audit.js';

/** Whether the request has yet to be run, denied or to lapse. */
export function isOpen({ status, expires }: AuditEntry): boolean {
  return (status === 'pending' || status === 'approved') && Date.parse(expires ?? '') > real.now();
}

/** An operator's decision. It reaches the server through the audit, which no tool lets a caller write to at will. */
export function decide(id: string, status: 'approved' | 'denied', by: string): AuditEntry {
  const request = readAudit().requests.find((one) => one.id === id);
  if (request && isOpen(request)) return audit({ ...request, status, decided_by: by });
  const cause = !request
    ? `There is no request "${id}" in ${auditPath()}.`
    : request.status === 'pending' || request.status === 'approved'
      ? `Request ${id} has lapsed.`
      : `Request ${id} is closed: its status is ${request.status}.`;
  throw new AgenttelError('BAD_USAGE', `${cause} \`agenttel mcp pending\` shows the open ones.`);
}

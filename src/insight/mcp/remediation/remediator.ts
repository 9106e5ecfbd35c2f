import { randomBytes } from 'node:crypto';
import { settings } from '../../../config/settings.js';
import { AgenttelError, messageOf } from '../../../platform/errors.js';
import { real } from '../../../platform/real.js';
import { standsFor } from '../operations/health.js';
import { type Caller, refusalOf } from '../roles.js';
import { type AuditEntry, audit, readAudit } from './audit.js';
import {
  type Approve,
  approverIn,
  type Handlers,
  type RemediationAction,
  type RemediationRequest,
} from './handlers.js';
import { isOpen } from './operator.js';

const TIME_UP = Symbol('time up');

type Asked = { action_name: string; reason: string; request_id?: string };
type Request = Omit<AuditEntry, 'time' | 'status'>;

/** Runs the user's actions: each at most once for each approval, one at a time, and never unaudited. */
export class Remediator {
  /** Kept here, so that no line in a file approves what was not asked of this very server. */
  private readonly waiting = new Map<string, Request>();
  private readonly running = new Set<string>();
  private readonly underWay = new Set<Promise<unknown>>();

  constructor(private readonly handlers: Handlers) {}

  get enabled(): boolean {
    return settings().mcp?.remediation?.enabled === true;
  }

  actionsFor(operation: string | undefined) {
    const fits = (name: string): boolean =>
      operation === undefined || standsFor(name, operation) || standsFor(operation, name);
    return this.handlers.actions
      .filter(({ operations }) => operations?.some(fits) ?? true)
      .map(({ name, description, type = 'CUSTOM', parameters = {} }) => ({
        name,
        description,
        type,
        requires_approval: true,
        parameters,
      }));
  }

  async execute({ action_name: name, reason, request_id }: Asked, caller: Caller, signal: AbortSignal) {
    const action = this.handlers.actions.find((one) => one.name === name);
    const request: Request = {
      id: `req-${randomBytes(6).toString('hex')}`,
      action: name,
      type: action && (action.type ?? 'CUSTOM'),
      caller: caller.name,
      role: caller.role,
      reason,
    };
    const refusal =
      refusalOf(caller, 'REMEDIATE') ??
      (this.enabled ? undefined : "Remediation is off. The server's operator can set mcp.remediation.enabled.");
    if (refusal || !action)
      return refuse(request, refusal ?? `No action "${name}" is registered. list_remediation_actions shows them.`);
    if (request_id !== undefined) return this.resume(request_id, request, action);
    const { approve } = this.handlers;
    return approve ? this.askHost(approve, request, action, signal) : this.askOperator(request);
  }

  async settled(): Promise<void> {
    await Promise.allSettled(this.underWay);
  }

  private async askHost(approve: Approve, request: Request, action: RemediationAction, signal: AbortSignal) {
    const deny = (message: string): AuditEntry => audit({ ...request, status: 'denied', message });
    audit({ ...request, status: 'pending' });
    let decision: unknown;
    try {
      decision = await timed(approvalMs(), async (own) => approve(requestFor(request, action, own)), signal);
    } catch (error) {
      return deny(`The approval failed: ${messageOf(error)}`);
    }
    if (signal.aborted) return deny('The caller left before the decision came.');
    if (decision === TIME_UP) return deny('Nobody decided in time.');
    const by = approverIn(decision);
    if (by === undefined) return deny('The host did not approve.');
    return this.run({ ...request, decided_by: by }, action);
  }

  private askOperator(request: Request): AuditEntry {
    for (const [id, { expires = '' }] of this.waiting) if (Date.parse(expires) <= real.now()) this.waiting.delete(id);
    const expires = new real.Date(real.now() + approvalMs()).toISOString();
    const entry = audit({ ...request, status: 'pending', expires });
    this.waiting.set(request.id, { ...request, expires });
    return entry;
  }

  private resume(id: string, asked: Request, action: RemediationAction): AuditEntry | Promise<AuditEntry> {
    const request = this.waiting.get(id);
    if (request?.action !== asked.action || request.caller !== asked.caller || request.role !== asked.role)
      return refuse(asked, `You have no open request ${id} for this action. Ask again without request_id.`);
    const latest = readAudit().requests.find((one) => one.id === id);
    if (latest?.status === 'pending' && isOpen(latest)) return latest;
    this.waiting.delete(id);
    if (latest?.status === 'denied') return latest;
    if (latest?.status !== 'approved' || !isOpen({ ...latest, expires: request.expires }))
      return refuse(request, `Request ${id} has lapsed. Ask again without request_id.`);
    return this.run({ ...request, expires: undefined, decided_by: latest.decided_by }, action);
  }

  private run(request: Request, action: RemediationAction): Promise<AuditEntry> {
    if (this.running.has(action.name)) return refuse(request, `${action.name} is still running. Ask again later.`);
    audit({ ...request, status: 'started' });
    const outcome = this.perform(request, action).finally(() => this.underWay.delete(outcome));
    this.underWay.add(outcome);
    return outcome;
  }

  private async perform(request: Request, action: RemediationAction): Promise<AuditEntry> {
    const seconds = settings().mcp?.remediation?.['timeout-seconds'] ?? 60;
    const start = real.monotonic();
    const end = (status: AuditEntry['status'], message: string | undefined): AuditEntry => {
      try {
        return audit({ ...request, status, message, duration_ms: Math.round(real.monotonic() - start) });
      } catch (cause) {
        const text = `${action.name} was run, with the status ${status}, so do not ask again. ${messageOf(cause)}`;
        throw new AgenttelError('STORE_FAILED', text, { cause });
      }
    };
    this.running.add(action.name);
    return timed(seconds * 1000, async (signal) => {
      try {
        return await action.run(requestFor(request, action, signal));
      } finally {
        this.running.delete(action.name);
      }
    }).then(
      (result) =>
        result === TIME_UP
          ? end('timed_out', `The handler did not end within ${seconds} s. It may still take effect.`)
          : end('succeeded', typeof result === 'string' ? result : undefined),
      (error) => end('failed', messageOf(error)),
    );
  }
}

function refuse(request: Request, message: string): never {
  try {
    audit({ ...request, status: 'refused', message });
  } catch (cause) {
    throw new AgenttelError('STORE_FAILED', `${message} ${messageOf(cause)}`, { cause });
  }
  throw new AgenttelError('BAD_USAGE', message);
}

function requestFor(request: Request, { parameters }: RemediationAction, signal: AbortSignal): RemediationRequest {
  const { id, action, reason, caller, role } = request;
  return { id, action, reason, caller, role, parameters: { ...parameters }, signal };
}

function approvalMs(): number {
  return (settings().mcp?.remediation?.['approval-minutes'] ?? 15) * 60_000;
}

async function timed(
  ms: number,
  work: (signal: AbortSignal) => Promise<unknown>,
  sooner?: AbortSignal,
): Promise<unknown> {
  const controller = new AbortController();
  const timeUp = new Promise((resolve) => controller.signal.addEventListener('abort', () => resolve(TIME_UP)));
  sooner?.addEventListener('abort', () => controller.abort(), { once: true });
  const timer = real.setTimeout(() => controller.abort(), ms);
  return Promise.race([timeUp, work(controller.signal)]).finally(() => real.clearTimeout(timer));
}

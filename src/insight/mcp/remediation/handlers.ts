import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { problemsOf } from '../../../config/validate.js';
import { registerTypeScript } from '../../../engine/replay/load-module.js';
import { AgenttelError, messageOf } from '../../../platform/errors.js';

const TYPES = ['RESTART', 'SCALE', 'ROLLBACK', 'CIRCUIT_BREAKER', 'RATE_LIMIT', 'CACHE_FLUSH', 'CUSTOM'] as const;

export type RemediationRequest = {
  id: string;
  action: string;
  /** The caller's own words. Never pass them to a shell, and never take them as proof of anything. */
  reason: string;
  caller: string;
  role: string;
  parameters: Record<string, string | number | boolean>;
  /** Aborts when the time is up, and for an approval also when the caller leaves. */
  signal: AbortSignal;
};

export type RemediationAction = {
  name: string;
  description: string;
  /** The default is `CUSTOM`. */
  type?: (typeof TYPES)[number];
  /** The operations that it is suggested for. The default is all. */
  operations?: string[];
  /** Fixed values that are shown to the caller and given to `run`. The caller cannot set them. */
  parameters?: RemediationRequest['parameters'];
  /** Does the work, and throws if it fails. Text that it returns is shown to the caller. */
  run(request: RemediationRequest): unknown;
};

type Decision = boolean | { by: string };

/** Approves with `true`, or with who did. Anything else denies. */
export type Approve = (request: RemediationRequest) => Decision | Promise<Decision>;

export type Handlers = {
  /** All that `execute_remediation` can run, once `mcp.remediation.enabled` is true. */
  actions: RemediationAction[];
  /** Without it, an operator approves each request with `agenttel mcp approve`. */
  approve?: Approve;
};

const callable = <Fn>() => z.custom<Fn>((value) => typeof value === 'function', 'expected a function');

const schema = z.object({
  actions: z
    .array(
      z.strictObject({
        name: z.string().min(1),
        description: z.string(),
        type: z.enum(TYPES).optional(),
        operations: z.array(z.string()).optional(),
        parameters: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).optional(),
        run: callable<RemediationAction['run']>(),
      }),
    )
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'each action needs its own name')
    .default([]),
  approve: callable<Approve>().optional(),
});

/** Strict, so that an answer such as `{ approved: false, by }` is not taken for a yes. */
export function approverIn(decision: unknown): string | undefined {
  return decision === true ? 'host' : z.strictObject({ by: z.string().min(1) }).safeParse(decision).data?.by;
}

export function checkedHandlers(given: unknown, origin: string): Handlers {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const problems = problemsOf(schema, result.error).map(({ message }) => `${origin}: ${message}`);
  throw new AgenttelError('BAD_CONFIG', problems.join('\n'));
}

/** The module is named by the user's settings or flag, never by a caller. */
export async function loadHandlers(file: string): Promise<Handlers> {
  if (!existsSync(file))
    throw new AgenttelError('BAD_CONFIG', `There is no file ${file}. Check --handlers or mcp.remediation.module.`);
  const exports = await importFile(file).catch((cause) => {
    throw new AgenttelError('BAD_CONFIG', `${file} failed to load: ${messageOf(cause)}`, { cause });
  });
  // CommonJS, and TypeScript that is compiled to it, put the exports one or two levels down.
  const holder = [exports, exports.default, Object(exports.default).default].find((one) => Object(one).actions);
  if (holder) return checkedHandlers({ actions: holder.actions, approve: holder.approve }, file);
  throw new AgenttelError('BAD_CONFIG', `${file} has no actions. Add \`export const actions = [...]\`.`);
}

async function importFile(file: string): Promise<Record<string, unknown>> {
  if (!/\.[cm]?js$/.test(file)) await registerTypeScript();
  return import(pathToFileURL(resolve(file)).href);
}

import { PATTERNS, type Pattern } from '../anomaly-patterns.js';
import { section, type Zod } from './section.js';

export const PERMISSIONS = ['READ', 'DIAGNOSE', 'REMEDIATE', 'ADMIN'] as const;

export function mcpKeys(z: Zod) {
  const text = z.string().min(1);
  const permission = z.preprocess(
    (value) => (typeof value === 'string' ? value.toUpperCase() : value),
    z.enum(PERMISSIONS),
  );
  const step = section(z, { action: text, 'on-success': text, 'on-failure': text }).extend({
    id: text,
    type: z.enum(['check', 'action', 'decision']),
    description: text,
  });
  const playbook = section(z, {
    description: text,
    patterns: z.array(z.enum(Object.keys(PATTERNS) as Pattern[])), // Object.keys forgets their type.
    operations: z.array(text),
  })
    .extend({ steps: z.array(step).min(1) })
    .refine(({ steps }) => new Set(steps.map(({ id }) => id)).size === steps.length, 'each step needs its own id')
    .refine(
      ({ steps }) =>
        steps
          .flatMap((one) => [one['on-success'], one['on-failure']])
          .every((link) => link === undefined || steps.some(({ id }) => id === link)),
      'on-success and on-failure must name the id of a step',
    );

  return {
    'agent-roles': z.record(z.string(), z.array(permission)).describe('What each role of the MCP server may do.'),
    mcp: section(z, {
      role: text.describe('The role of a caller on stdio, or with the main token. The default is observer.'),
      port: z.int().min(0).max(65_535).describe('The port on 127.0.0.1 for --http. The default is 8081.'),
      clients: z
        .record(z.string(), z.strictObject({ role: text, 'token-env': text }))
        .describe('Callers over HTTP, each with a role and the variable that holds its token.'),
      replay: z.boolean().describe('With false, the replay tool refuses, so no caller runs the code of an agent.'),
      'window-minutes': z.number().positive().describe('How far back health looks. The default is 15.'),
      'max-runs': z.int().positive().describe('How many of the newest runs are judged. The default is 2,000.'),
      playbooks: z.record(z.string(), playbook).describe('Your own playbooks, by name.'),
      remediation: section(z, {
        enabled: z.boolean().describe('Lets approved actions run. The default is false.'),
        module: text.describe('The module that exports `actions`, and perhaps `approve`.'),
        audit: text.describe('The audit file. The default is .agenttel/mcp/audit.jsonl.'),
        'approval-minutes': z
          .number()
          .positive()
          .max(10_080)
          .describe('How long a request is valid. The default is 15.'),
        'timeout-seconds': z
          .number()
          .positive()
          .max(86_400)
          .describe('How long a handler may take. The default is 60.'),
        'verify-after-seconds': z.number().nonnegative().describe('The wait before a verdict. The default is 30.'),
      }),
    }).describe('The MCP server.'),
  };
}

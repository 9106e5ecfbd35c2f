import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { z } from 'zod';
import { readYamlFile } from '../../config/yaml-file.js';
import { AgenttelError } from '../../platform/errors.js';

const CONTRACT_PATH = '.observability/service.yaml';
export const STYLES = [
  'snake_case',
  'camelCase',
  'kebab-case',
  'PascalCase',
  'dot.separated',
  'dot.separated.operation',
] as const;

const names = z.array(z.string());
const style = z.enum(STYLES);

/** A misspelt rule would go unchecked, so unknown keys are errors, except where they only describe. */
const contractSchema = z
  .strictObject({
    service: z.looseObject({}),
    logger: z
      .strictObject({
        package: z.string(),
        import: z.string(),
        message_style: z.enum(['event_name', 'sentence']),
        message_case: style,
        required_fields: names,
        forbidden_fields: names,
        severity: z.record(z.string(), z.string()),
        expected_outcomes: names,
      })
      .partial(),
    severity: z.record(z.string(), z.string()),
    tracing: z
      .strictObject({
        standard: z.string(),
        span_name_case: style,
        required_for: names,
        required_span_attributes: names,
        forbidden_span_attributes: names,
      })
      .partial(),
    metrics: z
      .strictObject({
        prefix: z.string(),
        name_case: style,
        allowed_labels: names,
        forbidden_labels: names,
        max_label_values: z.int().positive(),
        required: z.array(z.strictObject({ name: z.string(), type: z.string().optional(), labels: names.optional() })),
      })
      .partial(),
    failure_taxonomy: z.record(z.string(), names),
    slos: z.array(
      z.looseObject({
        name: z.string(),
        affected_operations: names.optional(),
        target_p95_ms: z.number().positive().optional(),
      }),
    ),
    dashboards: names,
    runbooks: names,
  })
  .partial();

/** `root` is the folder that its runbooks and dashboards are relative to. */
export type Contract = z.infer<typeof contractSchema> & { path: string; root: string };

export function readContract(path: string = CONTRACT_PATH): Contract {
  if (!existsSync(path))
    throw new AgenttelError(
      'BAD_CONFIG',
      `There is no contract at ${path}. Write one as docs/contract.md shows, or name it with --contract.`,
    );
  const rules = readYamlFile(path, contractSchema);
  if (Object.keys(rules).every((key) => key === 'service'))
    throw new AgenttelError('BAD_CONFIG', `${path} has no rule to check. Add some, as docs/contract.md shows.`);
  const folder = dirname(resolve(path));
  return { ...rules, path, root: basename(folder) === '.observability' ? dirname(folder) : process.cwd() };
}

import { AGE } from '../age.js';
import { section, type Zod } from './section.js';

export const ALARM_IDS = [
  'completion-rate',
  'token-waste',
  'region-latency',
  'agent-error-rate',
  'component-errors',
  'component-latency',
  'unhealthy-stops',
  'daily-cost-spike',
  'hourly-cost-anomaly',
  'cost-concentration',
  'token-volume-spike',
  'error-cost-waste',
  'caller-budget',
  'token-ratio',
  'high-token-call',
  'error-rate',
  'latency',
  'daily-cost',
  'model-unavailable',
  'token-trend',
  'latency-trend',
  'cache-hit-drop',
  'unusual-requests',
] as const;

export function alarmsKeys(z: Zod) {
  const severity = z.enum(['critical', 'warning']);
  const length = z
    .string()
    .refine((text) => AGE.test(text) && Number.parseFloat(text) > 0, 'expected a length such as 15m, 24h or 7d');
  const rule = section(z, {
    enabled: z.boolean(),
    severity,
    threshold: z.number().nonnegative().describe('A share from 0 to 1, a multiple of the baseline, or an amount.'),
    window: length.describe('How far back from now the alarm looks.'),
    baseline: length.describe('How much time before the window it is compared with.'),
    'min-samples': z.int().positive().describe('With fewer calls or spans in the window, the alarm is not judged.'),
  });
  const route = z
    .strictObject({
      format: z.enum(['alertmanager', 'slack']),
      url: z.url({ protocol: /^https?$/ }).optional(),
      'url-env': z.string().min(1).optional().describe('The environment variable that holds the URL.'),
      severity: severity.optional().describe('Only alarms of this severity.'),
      alarms: z.array(z.enum(ALARM_IDS)).optional().describe('Only these alarms.'),
    })
    .refine(
      (value) => (value.url === undefined) !== (value['url-env'] === undefined),
      'expected either url or url-env',
    );
  return {
    alarms: section(z, {
      rules: section(z, Object.fromEntries(ALARM_IDS.map((id) => [id, rule]))).describe(
        "Changes to each alarm's defaults.",
      ),
      routes: z.array(route).describe('Webhooks. A firing alarm goes to each one that it matches.'),
    }),
  };
}

import type * as Zod from 'zod';
import { CHANGE_KINDS } from '../format/diff/change.js';
import { parsePublicKey } from '../format/personal/age.js';
import { alarmsKeys } from './sections/alarms.js';
import { mcpKeys } from './sections/mcp.js';
import { relabelKeys } from './sections/relabel.js';
import { replayKeys } from './sections/replay.js';
import { section } from './sections/section.js';
import { storeKeys } from './sections/store.js';
import { telemetryKeys } from './sections/telemetry.js';

function isPattern(source: string): boolean {
  try {
    return !new RegExp(source).test('');
  } catch {
    return false;
  }
}

function isPublicKey(text: string): boolean {
  try {
    return parsePublicKey(text).length > 0;
  } catch {
    return false;
  }
}

/** Takes zod as an argument, because a project with no settings never has to load it. */
export function configSchema(z: typeof Zod.z) {
  const texts = z.array(z.string().min(1));
  const price = z.number().nonnegative();
  const pattern = z.string().refine(isPattern, 'expected a regular expression that does not match empty text');

  return section(z, {
    enabled: z.boolean().describe('With false, every wrapper is a plain call.'),
    ...storeKeys(z),
    agents: texts.describe('Globs of the modules that define agents.'),
    'ignore-hosts': texts.describe('Hosts whose traffic is no part of the behaviour, such as a log collector.'),
    diff: section(z, {
      ignore: texts.describe('Paths that never count as drift.'),
      severity: section(
        z,
        Object.fromEntries(CHANGE_KINDS.map((kind) => [kind, z.enum(['drift', 'notice', 'ignore'])])),
      ).describe('What each kind of change counts as.'),
    }),
    redact: section(z, {
      enabled: z.boolean().describe('With false, only credentials in headers and queries are left out.'),
      patterns: z.array(pattern).describe('Regular expressions for further secrets.'),
      paths: texts.describe('Fields whose values are secret, such as customer.name.'),
      allow: texts.describe('Values that are never redacted. * matches any text.'),
      'public-keys': z
        .array(z.string().refine(isPublicKey, 'expected an age public key, which starts with age1'))
        .describe('age public keys. Personal values are also stored encrypted for these.'),
    }),
    prices: z
      .record(
        z.string(),
        z.strictObject({
          input: price,
          output: price,
          'cache-read': price.optional(),
          'cache-write': price.optional(),
        }),
      )
      .describe('US dollars for a million tokens, by model name or prefix.'),
    ...replayKeys(z),
    ...telemetryKeys(z),
    ...alarmsKeys(z),
    ...relabelKeys(z),
    ...mcpKeys(z),
  });
}

export type Config = Zod.z.infer<ReturnType<typeof configSchema>>;

import { AGE } from '../age.js';
import { section, type Zod } from './section.js';

export const ENCRYPTIONS = ['AES256', 'aws:kms', 'aws:kms:dsse'] as const;

export function storeKeys(z: Zod) {
  const text = z.string().min(1);
  const expected = 'expected an age such as 12h, 30d or 8w';
  const age = z.string({ error: expected }).regex(AGE, expected);
  return {
    store: text.describe('Where new runs go: a folder, or s3://bucket/prefix.'),
    'sample-rate': z.number().min(0).max(1).describe('The share of successful runs to keep. Failures are all kept.'),
    s3: section(z, {
      endpoint: text.describe('The URL of an S3 server other than AWS.'),
      region: text,
      'path-style': z.boolean().describe('Puts the bucket in the path. The default is true with a custom endpoint.'),
      encryption: z.enum(ENCRYPTIONS).describe('The server-side encryption to ask for.'),
      'kms-key-id': text.describe('The KMS key to encrypt with. It implies aws:kms.'),
      'bucket-key': z.boolean().describe('Uses an S3 Bucket Key, which saves KMS requests.'),
    }),
    spool: section(z, {
      folder: text.describe('Where runs wait to be uploaded.'),
      'max-mb': z.number().positive().describe('While the spool holds this much, new runs are not recorded.'),
      'exit-seconds': z.number().nonnegative().describe('How long process.exit() or a crash waits for uploads.'),
    }),
    retention: section(z, { success: age, failure: age, incomplete: age }).describe(
      'How long `agenttel prune` keeps the runs of each status.',
    ),
  };
}

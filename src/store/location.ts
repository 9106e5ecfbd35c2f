import { relative } from 'node:path';
import { AgenttelError } from '../platform/errors.js';

/** A place in a bucket. `key` has no slash at either end, and is empty for the whole bucket. */
export type S3Location = { bucket: string; key: string };

export function isUrl(text: string): boolean {
  return /^[a-z][a-z\d+]+:\/\/|^s3:/i.test(text);
}

export function parseS3Url(url: string): S3Location {
  const [, bucket, path = ''] = /^s3:\/\/([a-z\d][\w.-]{1,254})(?:\/(.*))?$/i.exec(url) ?? [];
  const segments = path.split('/').filter(Boolean);
  if (bucket && !segments.some((segment) => /^\.\.?$|\p{Cc}/u.test(segment)))
    return { bucket, key: segments.join('/') };
  // The text itself is left out: a URL may hold a password.
  const server = /^https?:/i.test(url) ? ' The URL of an S3 server goes in AGENTTEL_S3_ENDPOINT.' : '';
  throw new AgenttelError(
    'BAD_CONFIG',
    `This ${url.split(':', 1)[0]}: address is no place for runs. Give a folder, or s3://bucket/prefix with a valid bucket name, and no "." or ".." in the prefix.${server}`,
  );
}

export function s3Url({ bucket, key }: S3Location): string {
  return key ? `s3://${bucket}/${key}` : `s3://${bucket}`;
}

/** A path as the user would type it. */
export function shortPath(path: string): string {
  const short = relative(process.cwd(), path);
  return short === '' || short.startsWith('..') ? path : short;
}

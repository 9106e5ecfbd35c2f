import { AgenttelError, isAgenttelError, messageOf } from '../../platform/errors.js';
import { clip, inert } from '../../platform/terminal.js';

type Attempt = { action: string; url: string; bucket: string; endpoint: string | undefined; kmsKey?: string };

const CREDENTIALS = 'Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.';

export function httpStatus(error: unknown): number | undefined {
  const status: unknown = Object(Object(error).$metadata).httpStatusCode;
  return typeof status === 'number' ? status : undefined;
}

/** An error of the SDK in the user's terms. */
export function storeFailure(cause: unknown, attempt: Attempt): AgenttelError {
  if (isAgenttelError(cause)) return cause;
  return new AgenttelError('STORE_FAILED', `Cannot use ${attempt.url}: ${explain(cause, attempt)}`, { cause });
}

function explain(error: unknown, { action, bucket, endpoint, kmsKey }: Attempt): string {
  const name = error instanceof Error ? inert(error.name) : '';
  const status = httpStatus(error);
  const server = endpoint ? new URL(endpoint).origin : 'AWS';
  const said = clip(inert(messageOf(error).split('\n', 1)[0] || String(Object(error).code ?? name)), 300);
  const detail = said === 'UnknownError' ? name : `${name}: ${said}`;
  if (name === 'NoSuchBucket')
    return `the bucket ${bucket} does not exist at ${server}. Create it, or correct its name.`;
  if (/^(Credentials|Token)ProviderError$/.test(name)) return `no AWS credentials were found (${said}). ${CREDENTIALS}`;
  // Ceph gives this code for a KMS key that it does not know, too.
  if (name === 'InvalidAccessKeyId' && kmsKey && action === 'PutObject') {
    return `${server} refused the KMS key ${inert(kmsKey)} or the credentials (${name}). Check s3.kms-key-id. ${CREDENTIALS}`;
  }
  if (/^(InvalidAccessKeyId|SignatureDoesNotMatch|InvalidToken)$/.test(name)) {
    return `${server} refused the credentials (${name}). ${CREDENTIALS}`;
  }
  if (/^(ExpiredToken|TokenRefreshRequired)/.test(name)) return 'the AWS credentials have expired. Sign in again.';
  if (name === 'RequestTimeTooSkewed') return `this machine's clock is too far from that of ${server}. Set it.`;
  if (/^(PermanentRedirect|AuthorizationHeaderMalformed|IllegalLocationConstraint)/.test(name)) {
    return `the bucket is in another region (${detail}). Set AGENTTEL_S3_REGION.`;
  }
  if (status === 401 || status === 403) {
    return `access was denied (${detail}). Check that the credentials are the right ones, and allow s3:${action}.`;
  }
  if (status === undefined || status < 300) {
    return `no whole answer came from ${server} (${said}). Check the network and the endpoint, then try again.`;
  }
  const next = status < 500 ? 'Check the endpoint and the encryption settings.' : 'Try again later.';
  return `${server} answered ${action} with ${status} (${detail}). ${next}`;
}

import type { S3Client, S3ClientConfig } from '@aws-sdk/client-s3';
import type { Config } from '../../config/schema.js';
import { AgenttelError } from '../../platform/errors.js';
import { usersEnvironment } from './environment.js';

export type Sdk = typeof import('@aws-sdk/client-s3');
export type S3Settings = NonNullable<Config['s3']>;

const TIMEOUTS = { connectionTimeout: 5000, socketTimeout: 10_000 };
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

const clients = new Map<string, Promise<S3Client>>();

/** A client that signs in as the user, whatever a replay has put in the environment. */
export async function connect(settings: S3Settings): Promise<{ sdk: Sdk; client: S3Client }> {
  // Its notice about future Node versions is not the user's to act on.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const sdk = await import('@aws-sdk/client-s3');
  const options = optionsFor(settings, usersEnvironment());
  const key = JSON.stringify(options);
  const client = clients.get(key) ?? newClient(sdk, options);
  clients.set(key, client);
  return { sdk, client: await client };
}

export function endpointOf(settings: S3Settings): string | undefined {
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL } = process.env;
  const endpoint = settings.endpoint ?? (AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL || undefined);
  if (endpoint === undefined || (/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) return endpoint;
  throw new AgenttelError('BAD_CONFIG', 'The S3 endpoint is not a URL. Start it with https:// or http://.');
}

function optionsFor(settings: S3Settings, environment: NodeJS.ProcessEnv): S3ClientConfig {
  const { AWS_PROFILE: profile, AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = environment;
  const endpoint = endpointOf(settings);
  return {
    endpoint,
    forcePathStyle: settings['path-style'] ?? endpoint !== undefined,
    region: settings.region ?? (environment.AWS_REGION || environment.AWS_DEFAULT_REGION || undefined),
    // Given a profile, the SDK passes over keys in the environment and goes on to files, web identity and roles.
    ...(accessKeyId && secretAccessKey && !profile
      ? { credentials: { accessKeyId, secretAccessKey, sessionToken: environment.AWS_SESSION_TOKEN } }
      : { profile: profile || 'default' }),
    // It would warn that a replay's placeholder keys are set beside the profile.
    logger: accessKeyId ? undefined : SILENT,
    followRegionRedirects: true,
    // Other S3 servers refuse the SDK's newer checksums. Each upload carries a Content-MD5 instead.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: TIMEOUTS,
  };
}

async function newClient(sdk: Sdk, options: S3ClientConfig): Promise<S3Client> {
  return new sdk.S3Client({ ...options, region: options.region ?? (await regionOfProfile(sdk, options)) });
}

/** The SDK looks at AWS_REGION first, and at once, so a replay's stand-in is hidden only for this call. */
async function regionOfProfile(sdk: Sdk, options: S3ClientConfig): Promise<string> {
  const standIn = process.env.AWS_REGION;
  delete process.env.AWS_REGION;
  try {
    return new sdk.S3Client(options).config.region().catch(() => 'us-east-1');
  } finally {
    if (standIn !== undefined) process.env.AWS_REGION = standIn;
  }
}

import { PLACEHOLDER_CREDENTIAL } from '../../platform/placeholder-credential.js';
import { shared } from '../../platform/shared.js';

const before = shared('aws-environment', (): { profile?: string; region?: string } => ({}));

function hasPlaceholders(): boolean {
  return Object.values(process.env).includes(PLACEHOLDER_CREDENTIAL);
}

/** A replay removes AWS_PROFILE and makes up a region. This notes the user's own, so call it before one starts. */
export function noteEnvironment(): void {
  const { AWS_PROFILE: profile, AWS_REGION: region } = process.env;
  if (profile === before.profile && region === before.region) return;
  Object.assign(before, hasPlaceholders() ? { profile: profile ?? before.profile } : { profile, region });
}

noteEnvironment();

/** The environment as it is when no replay is under way. */
export function usersEnvironment(): NodeJS.ProcessEnv {
  noteEnvironment();
  const own = Object.fromEntries(Object.entries(process.env).filter(([, value]) => value !== PLACEHOLDER_CREDENTIAL));
  if (before.profile !== undefined) own.AWS_PROFILE = before.profile;
  if (hasPlaceholders() && own.AWS_REGION === 'us-east-1' && before.region !== 'us-east-1') delete own.AWS_REGION;
  return own;
}

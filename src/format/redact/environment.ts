import { remembered } from '../../platform/remembered.js';
import { isFileName, isReadable, isStatus } from './appearance.js';
import { unguessableParts, webAddress } from './url-secrets.js';

const SECRET =
  /SECRET|PASSW(OR)?D|PASSPHRASE|CREDENTIAL|API_?KEY|(^|_)(TOKEN|KEY|PASS|DSN|PAT|AUTH)($|_(ID|\d+|V\d+|PROD|STAGING|DEV|TEST)$)|_PWD$/i;
const ABOUT_A_SECRET = /_(FILE|PATH|DIR|UR[LI]|NAME|ARN|TTL|ENABLED)$/i;
const SECRET_ADDRESS = /WEBHOOK|(^|_)HOOK(_|$)|SECRET_UR[LI]$/i;
const KEY_OF_DATA = /(SORT|PARTITION|PRIMARY|RANGE|CACHE|OBJECT|PROJECT|ROUTING|FLAG|S3|REDIS)_KEY$/i;

export const isSecretVariable = remembered((name) => SECRET.test(name) && !ABOUT_A_SECRET.test(name));
const mayHoldSecret = remembered((name) => isSecretVariable(name) || SECRET_ADDRESS.test(name));

/** The values of variables with names such as `STRIPE_SECRET`, and the tokens in those like `SLACK_WEBHOOK_URL`. */
export function secretsInEnvironment(): string[] {
  // `Object.keys` asks the system for each variable again, and takes twice as long.
  return Object.getOwnPropertyNames(process.env)
    .filter(mayHoldSecret)
    .flatMap((name) => secretsOf(name, process.env[name]?.trim() ?? ''));
}

function secretsOf(name: string, value: string): string[] {
  if (isSecretVariable(name)) return isTooPlain(value) || isData(name, value) ? [] : [value];
  const url = webAddress(value);
  return url ? unguessableParts(url) : [];
}

/** Too short to tell from other text, or the path of a file that holds the secret. */
export function isTooPlain(value: string): boolean {
  return value.length < 8 || /^(\/[\w.-]+){2,}$/.test(value);
}

/** `AUTH=disabled`, `SORT_KEY=created_at`. */
function isData(name: string, value: string): boolean {
  return isStatus(value) || (KEY_OF_DATA.test(name) && (isReadable(value) || isFileName(value)));
}

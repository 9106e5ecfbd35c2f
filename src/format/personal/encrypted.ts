import { AgenttelError, messageOf } from '../../platform/errors.js';
import { isObject, parseJson } from '../../platform/json.js';
import { LIMITS } from '../../platform/limits.js';
import { readText } from '../../platform/text-file.js';
import type { Personal } from '../redact/personal-values.js';
import type { Line } from '../trajectory/run.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { decrypt, encrypt, parsePrivateKey, parsePublicKey } from './age.js';

export const PRIVATE_KEY_VARIABLE = 'AGENTTEL_PRIVATE_KEY';
const PRIVATE_KEY = /AGE-SECRET-KEY-1\w+/gi;

/** The line that holds a run's personal values for the owners of these keys, if there is anything to hold. */
export function encryptedLine(values: Personal[], publicKeys: string[]): Line | undefined {
  if (values.length === 0 || publicKeys.length === 0) return undefined;
  const file = encrypt(Buffer.from(JSON.stringify(values)), publicKeys.map(parsePublicKey));
  return { type: 'personal', age: file.toString('base64') };
}

/** A run's personal values: none where it has none or no key is set, and `undefined` where the key is another. */
export function personalValuesOf({ lines, header }: Trajectory): Personal[] | undefined {
  const line = lines.find((one) => one.type === 'personal');
  const keys = line ? privateKeys() : [];
  if (!line || keys.length === 0) return [];
  try {
    const plain = decrypt(Buffer.from(line.age, 'base64'), keys);
    const values: unknown = plain && parseJson(plain.toString());
    if (!plain || (Array.isArray(values) && values.every(isPersonal))) return plain && (values as Personal[]); // Checked here.
    throw new RangeError('it holds something else');
  } catch (cause) {
    const message = `The encrypted values of run ${header.run_id} are damaged: ${messageOf(cause)}. Restore the file, or unset ${PRIVATE_KEY_VARIABLE} to replay with placeholders.`;
    throw new AgenttelError('BAD_TRAJECTORY', message, { cause });
  }
}

function isPersonal(value: unknown): value is Personal {
  if (!isObject(value) || !Number.isSafeInteger(value.number)) return false;
  return [value.text, value.kind, value.value].every((field) => typeof field === 'string' && field !== '');
}

/** The variable holds keys, or the path of a file as `age-keygen` writes it. No error quotes it, as it may be a key. */
function privateKeys(): Buffer[] {
  const setting = process.env[PRIVATE_KEY_VARIABLE]?.trim();
  if (!setting) return [];
  try {
    const texts = setting.match(PRIVATE_KEY) ?? readText(setting, LIMITS.settings, 'BAD_CONFIG').match(PRIVATE_KEY);
    if (texts) return texts.map(parsePrivateKey);
  } catch {
    // Reported below.
  }
  const expected = 'a key that starts with AGE-SECRET-KEY-1, or the path of a readable file that holds one';
  throw new AgenttelError('BAD_CONFIG', `${PRIVATE_KEY_VARIABLE} is no age private key. Set it to ${expected}.`);
}

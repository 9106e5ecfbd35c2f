// A call is matched at once, but a Blob and a Request only promise their content. These look at what Node holds in
// memory, and give nothing where it holds none or has changed its ways, which marks the value as partial.
import type * as Inspector from 'node:inspector';
import { lazy } from '../../platform/lazy.js';

const inspector = lazy<typeof Inspector>('node:inspector');
const HANDOVER = Symbol.for('agenttel.inspected');

function slotOf(value: object, description: string): unknown {
  const key = Object.getOwnPropertySymbols(value).find((symbol) => symbol.description === description);
  return key && Reflect.get(value, key);
}

type BlobHandle = { getReader(): { pull(done: (status: number, bytes?: ArrayBuffer) => void): void } };

export function bytesOfBlob(blob: Blob): Buffer | undefined {
  try {
    const reader = (slotOf(blob, 'kHandle') as BlobHandle).getReader(); // Anything else throws.
    const chunks: Buffer[] = [];
    // A part that is in memory answers at once, and one on disk does not.
    for (let more = true; more; ) {
      more = false;
      reader.pull((status, bytes) => {
        if (bytes) chunks.push(Buffer.from(bytes));
        more = status > 0;
      });
    }
    const bytes = Buffer.concat(chunks);
    return bytes.length === blob.size ? bytes : undefined;
  } catch {
    return undefined;
  }
}

/** The text, bytes, Blob or FormData that a Request or Response was made with. A stream has none. */
export function sourceOfBody(message: object): unknown {
  try {
    const state = slotOf(message, 'state') ?? privateState(message);
    return Reflect.get(Reflect.get(Object(state), 'body'), 'source') ?? undefined;
  } catch {
    return undefined;
  }
}

/** From Node 24 on it is a private field. A session within the process answers at once, and opens no port. */
function privateState(message: object): unknown {
  const session = new (inspector().Session)();
  const box: { value: unknown } = { value: message };
  const boxed = 'globalThis[Symbol.for("agenttel.inspected")]';
  session.connect();
  Reflect.set(globalThis, HANDOVER, box);
  try {
    const ask = <T>(method: string, parameters: object): T | undefined => {
      let answer: T | undefined;
      session.post(method, parameters, (_, result) => {
        answer = result as T; // The caller names the protocol's type.
      });
      return answer;
    };
    type Remote = Inspector.Runtime.RemoteObject;
    const found = ask<{ result: Remote }>('Runtime.evaluate', { expression: `${boxed}.value` });
    const fields = ask<{ privateProperties?: { name: string; value?: Remote }[] }>('Runtime.getProperties', {
      objectId: found?.result.objectId,
      ownProperties: true,
    });
    const objectId = fields?.privateProperties?.findLast(({ name }) => name === '#state')?.value?.objectId;
    box.value = undefined;
    if (objectId) ask('Runtime.callFunctionOn', { objectId, functionDeclaration: `function(){${boxed}.value=this}` });
    return box.value;
  } finally {
    Reflect.deleteProperty(globalThis, HANDOVER);
    session.disconnect();
  }
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import net from 'node:net';
import { credentialsIn, isBeyondDoubt } from '../../format/redact/credentials.js';
import { sum } from '../../format/wire/chunks.js';
import { headerOf, toList } from '../../format/wire/headers.js';
import type { Json } from '../../platform/json.js';
import { LIMITS, sizeText } from '../../platform/limits.js';
import { type Method, patch } from '../../platform/patch.js';
import { MemorySocket } from '../boundaries/http/memory-socket.js';
import type { ActiveRun } from '../record/active-run.js';
import { endInTurn, whenIdle } from '../record/output.js';
import { describeResponse } from '../record/requests/describe-response.js';
import { within } from '../record/scope.js';

/** Lets `begin` give each request that a server of this process receives a run to be handled in. */
export function watchInbound(
  begin: (request: IncomingMessage, response: ServerResponse) => ActiveRun | undefined,
): void {
  patch<Method>(net.Server.prototype, 'emit', {
    apply(emit, server, args): unknown {
      const [event, request, response] = args;
      const handle = (): unknown => Reflect.apply(emit, server, args);
      const run =
        event === 'request' && response && !(request.socket instanceof MemorySocket)
          ? begin(request, response)
          : undefined;
      if (!run) return handle();
      // Their events come from the socket, which may outlive this request.
      for (const emitter of [request, response]) {
        patch<Method>(emitter, 'emit', {
          apply: (target, self, rest) => within(run.scope, () => Reflect.apply(target, self, rest)),
        });
      }
      followResponse(run, response);
      return within(run.scope, handle);
    },
  });
}

/** Collects what passes through a stream's method, without changing it. */
export function tap(stream: object, method: string, chunks: Buffer[], after?: (chunk: unknown) => void): void {
  let size = 0;
  patch<Method>(stream, method, {
    apply(target, self, args): unknown {
      const [chunk, encoding] = args;
      if (size <= LIMITS.body && (typeof chunk === 'string' || chunk instanceof Uint8Array)) {
        chunks.push(
          typeof chunk === 'string' && Buffer.isEncoding(encoding) ? Buffer.from(chunk, encoding) : Buffer.from(chunk),
        );
        size += chunk.length;
      }
      after?.(chunk);
      return Reflect.apply(target, self, args);
    },
  });
}

/** The response is the run's output. The run lasts until it is sent and no call is under way. */
function followResponse(run: ActiveRun, response: ServerResponse): void {
  const chunks: Buffer[] = [];
  const given: unknown[] = [];
  let over = false;
  const conclude = (cancelled: boolean): void => {
    if (over) return;
    over = true;
    const status = response.statusCode;
    const headers = [...given.flatMap(toList), ...toList(response.getHeaders())];
    const sent = [...chunks];
    const output = (): Json => {
      for (const credential of credentialsIn(headers).filter(isBeyondDoubt)) run.redactor.learnCredential(credential);
      const kept = ['content-type', 'content-encoding'].flatMap((name) => toList({ [name]: headerOf(headers, name) }));
      const onLeftOut = (): void =>
        run.cannotStore(
          `The server's response is larger than ${sizeText(LIMITS.body)}, so it is neither stored nor compared.`,
        );
      const isTooLarge = sum(sent.map(({ length }) => length)) > LIMITS.body;
      if (isTooLarge) onLeftOut();
      const { body } = describeResponse(
        { head: { status, statusText: '', headers: kept }, chunks: isTooLarge ? [] : sent, decoded: false, onLeftOut },
        run.redactor,
        'agent',
      ).observation;
      return run.world.align(
        { stream: 'response', status, ...(body && { body }), ...(cancelled && { ended: 'cancelled' }) },
        run.world.ending('output'),
      );
    };
    whenIdle(run).then(() =>
      endInTurn(run, { status: status < 500 ? 'success' : 'failure', output: run.guard(output) }),
    );
  };
  patch<Method>(response, 'writeHead', {
    apply(target, self, args): unknown {
      given.push(args.at(-1));
      return Reflect.apply(target, self, args);
    },
  });
  tap(response, 'write', chunks);
  tap(response, 'end', chunks, () => conclude(false));
  response.once('close', () => {
    if (!over && !run.world.sealed) run.turn({ id: 'disconnect', closed: false });
    conclude(true);
  });
}

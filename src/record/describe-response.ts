import { isCredentialHeader } from '../redact/names.js';
import type { Redactor } from '../redact/redactor.js';
import { rewriteEvents, rewriteText } from '../redact/rewrite.js';
import { rewriteBody } from '../redact/rewrite-body.js';
import type { Json } from '../trajectory/json.js';
import type { HeaderMap, Observation, Placeholder, StreamKind } from '../trajectory/run.js';
import { bodyPieces, parseBody } from '../wire/body.js';
import { refit, sum } from '../wire/chunks.js';
import { decompress, isCompressed } from '../wire/compression.js';
import { type HeaderList, headerOf, lowerCased, toMap } from '../wire/headers.js';
import type { Head } from '../wire/response.js';
import type { ActiveRun } from './active-run.js';
import type { Outcome } from './open-step.js';

type Origin = Placeholder['origin'];

/** What has arrived of a response. `decoded` says that the transport has undone any compression. */
export type Received = { head?: Head; chunks: Buffer[]; trailers?: HeaderList; decoded: boolean };

/** A response as it is stored: decompressed, readable and redacted. */
export function describeResponse(received: Received, redactor: Redactor, origin: Origin = 'outside'): Outcome {
  const { head, chunks, trailers } = received;
  const list = head?.headers ?? [];
  const observation: Observation = {};
  const headers = storedHeaders(list, redactor, origin);
  if (head) {
    Object.assign(observation, { status: head.status, status_text: head.statusText || undefined, headers });
    if (trailers?.length) observation.trailers = storedHeaders(trailers, redactor, origin);
  }
  if (chunks.length === 0) return { observation };

  const wire = Buffer.concat(chunks);
  const sizes = chunks.map((chunk) => chunk.length);
  const encoding = headerOf(list, 'content-encoding');
  const bytes = isCompressed(encoding) && !received.decoded ? decompress(wire, encoding) : wire;
  if (!bytes)
    return {
      observation: { ...observation, body: { base64: wire.toString('base64'), compressed: true } },
      chunks: sizes,
    };

  const plain = parseBody(bytes, headerOf(list, 'content-type'));
  const body = redactor.apply(origin, (rewriter) => rewriteBody(plain, rewriter));
  observation.body = body;
  const plainSizes = bytes === wire ? sizes : refit(sizes, [wire.length], [bytes.length]);
  if (body === plain) return { observation, chunks: plainSizes };

  const [before = [], after = []] = [plain, body].map((form) => bodyPieces(form).map((piece) => piece.length));
  if (headers['content-length'] === String(bytes.length)) headers['content-length'] = String(sum(after));
  return { observation, chunks: refit(plainSizes, before, after) };
}

function storedHeaders(list: HeaderList, redactor: Redactor, origin: Origin): HeaderMap {
  return toMap(
    lowerCased(list).map(([name, value]) => {
      if (name === 'set-cookie') {
        return [
          name,
          value.replace(
            /^([^=;]*=)?([^;]+)/,
            (_, cookie = '', secret) => cookie + redactor.hideCredential(secret, origin, cookie),
          ),
        ];
      }
      if (isCredentialHeader(name)) return [name, redactor.hideCredential(value, origin)];
      return [name, redactor.apply(origin, (rewriter) => rewriteText(value, rewriter))];
    }),
  );
}

/** What a stream returned by a tool or by the agent has yielded. */
export class Yielded {
  private readonly items: Json[] = [];
  private chunks: Buffer[] | undefined = [];

  constructor(
    private readonly run: ActiveRun,
    private readonly kind: StreamKind,
    private readonly head: Head | undefined,
    private readonly place: string,
  ) {}

  get count(): number {
    return this.items.length + (this.chunks?.length ?? 0);
  }

  add(item: unknown): void {
    if (this.run.ended) return;
    if (item instanceof Uint8Array && this.chunks) {
      this.chunks.push(Buffer.from(item));
      return;
    }
    for (const earlier of [...(this.chunks ?? []), item]) this.items.push(this.run.encode(earlier, this.place));
    this.chunks = undefined;
  }

  describe(origin: Origin): Outcome {
    const { redactor } = this.run;
    const { observation, chunks } = describeResponse(
      { head: this.head, chunks: this.chunks ?? [], decoded: true },
      redactor,
      origin,
    );
    const items = this.chunks ? undefined : redactor.apply(origin, (rewriter) => rewriteEvents(this.items, rewriter));
    return { observation: { stream: this.kind, ...observation, ...(items && { items }) }, chunks };
  }
}

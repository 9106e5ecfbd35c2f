import { isChecksumHeader } from '../../../format/redact/checksums.js';
import { isCredentialHeader } from '../../../format/redact/names.js';
import type { Redactor } from '../../../format/redact/redactor.js';
import { rewriteEvents, rewriteText } from '../../../format/redact/rewrite.js';
import { rewriteBody } from '../../../format/redact/rewrite-body.js';
import type { Body, HeaderMap, Observation, Placeholder, StreamKind } from '../../../format/trajectory/run.js';
import { sizeOf } from '../../../format/trajectory/tally.js';
import { bodyPieces, parseBody } from '../../../format/wire/body.js';
import { refit, sum } from '../../../format/wire/chunks.js';
import { decompress, holdsTooMuch, isCompressed } from '../../../format/wire/compression.js';
import { type HeaderList, headerOf, lowerCased, toMap } from '../../../format/wire/headers.js';
import type { Head } from '../../../format/wire/response.js';
import type { Json } from '../../../platform/json.js';
import { LIMITS, sizeText } from '../../../platform/limits.js';
import type { ActiveRun } from '../active-run.js';
import type { Outcome } from '../open-step.js';

type Origin = Placeholder['origin'];
type Hide = (credential: string, label?: string) => string;
type Content = { body: Body; sizes: number[] };

/**
 * What has arrived of a response. `decoded` says that the transport has undone any compression. `onLeftOut` hears of a
 * body that is too large to decompress, and so to redact.
 */
export type Received = {
  head?: Head;
  chunks: Buffer[];
  trailers?: HeaderList;
  decoded: boolean;
  onLeftOut?(): void;
  /** In a replay, the recording's placeholders. A header that the agent passes on has one already. */
  placeholders?: Placeholder[];
};

/** A response as it is stored: decompressed, readable and redacted. */
export function describeResponse(received: Received, redactor: Redactor, origin: Origin = 'outside'): Outcome {
  const { head, trailers = [], placeholders = [] } = received;
  const hide: Hide = (value, label) =>
    placeholders.some(({ text }) => text === value) ? value : redactor.hideCredential(value, origin, label);
  const content = contentOf(received);
  const observation = redactor.apply(origin, (rewriter): Observation => {
    const body = content && rewriteBody(content.body, rewriter);
    const isRedacted = origin === 'outside' && body !== content?.body;
    const header = (name: string, value: string): string =>
      isRedacted && isChecksumHeader(name) ? hide(value) : storedHeader(name, value, redactor, hide);
    const stored = (list: HeaderList): HeaderMap =>
      toMap(lowerCased(list).map(([name, value]) => [name, header(name, value)]));
    return {
      ...(head && { status: head.status, status_text: head.statusText || undefined, headers: stored(head.headers) }),
      ...(head && trailers.length > 0 && { trailers: stored(trailers) }),
      ...(body && { body }),
    };
  });
  return content ? refitted(observation, content) : { observation };
}

/** The observation, with a length and chunks that fit its body. Before it was rewritten, that was `original`. */
export function refitted(observation: Observation, original: Content): Outcome {
  const { body, headers } = observation;
  if (body === original.body) return { observation, chunks: original.sizes };
  const [before = [], after = []] = [original.body, body].map((form) => bodyPieces(form).map((piece) => piece.length));
  const hasLength = headers?.['content-length'] === String(sum(original.sizes));
  return {
    observation: hasLength
      ? { ...observation, headers: { ...headers, 'content-length': String(sum(after)) } }
      : observation,
    chunks: refit(original.sizes, before, after),
  };
}

/** The body with any compression undone, and the sizes of its chunks in that form. */
function contentOf({ head, chunks, decoded, onLeftOut }: Received): Content | undefined {
  if (chunks.length === 0) return undefined;
  const headers = head?.headers ?? [];
  const wire = Buffer.concat(chunks);
  const sizes = chunks.map((chunk) => chunk.length);
  const encoding = headerOf(headers, 'content-encoding');
  const bytes = isCompressed(encoding) && !decoded ? decompress(wire, encoding) : wire;
  if (!bytes && holdsTooMuch(wire, encoding ?? '')) {
    onLeftOut?.();
    return undefined;
  }
  if (!bytes) return { body: { base64: wire.toString('base64'), compressed: true }, sizes };
  return {
    body: parseBody(bytes, headerOf(headers, 'content-type')),
    sizes: bytes === wire ? sizes : refit(sizes, [wire.length], [bytes.length]),
  };
}

function storedHeader(name: string, value: string, redactor: Redactor, hide: Hide): string {
  if (name === 'set-cookie') {
    return value.replace(/^([^=;]*=)?([^;]+)/, (_, cookie = '', secret) => cookie + hide(secret, cookie));
  }
  return isCredentialHeader(name) ? hide(value) : rewriteText(value, redactor);
}

/** What a stream returned by a tool or by the agent has yielded. */
export class Yielded {
  private readonly items: Json[] = [];
  private chunks: Buffer[] | undefined = [];
  private size = 0;

  constructor(
    private readonly run: ActiveRun,
    private readonly kind: StreamKind,
    private readonly head: Head | undefined,
    private readonly place: string,
    private readonly origin: Origin,
  ) {}

  get count(): number {
    return this.items.length + (this.chunks?.length ?? 0);
  }

  add(item: unknown): void {
    if (this.run.ended || this.size > LIMITS.body) return;
    if (item instanceof Uint8Array && this.chunks) {
      if (this.fits(item.length)) this.chunks.push(Buffer.from(item));
      return;
    }
    for (const earlier of this.chunks ?? []) this.items.push(this.run.encode(earlier, this.place));
    this.chunks = undefined;
    const encoded = this.run.encode(item, this.place, { comparedOnly: this.origin === 'agent' });
    if (this.fits(sizeOf([encoded]))) this.items.push(encoded);
  }

  /** Without a bound, a stream that the agent only passes on would fill its heap. */
  private fits(size: number): boolean {
    this.size += size;
    if (this.size <= LIMITS.body) return true;
    this.run.cannotStore(`The stream in ${this.place} is larger than ${sizeText(LIMITS.body)}, and was cut off.`);
    return false;
  }

  describe(): Outcome {
    const { origin } = this;
    const { redactor } = this.run;
    const { observation, chunks } = describeResponse(
      {
        head: this.head,
        chunks: this.chunks ?? [],
        decoded: true,
        placeholders: this.run.world.precedent?.placeholders,
      },
      redactor,
      origin,
    );
    const items = this.chunks ? undefined : redactor.apply(origin, (rewriter) => rewriteEvents(this.items, rewriter));
    return { observation: { stream: this.kind, ...observation, ...(items && { items }) }, chunks };
  }
}

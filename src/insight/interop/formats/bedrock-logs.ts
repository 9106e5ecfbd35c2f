import { asObject } from '../../../format/providers/lenient.js';
import type { Message } from '../../../format/providers/provider.js';
import { digest } from '../../../format/trajectory/digest.js';
import { append } from '../../../platform/groups.js';
import type { Json } from '../../../platform/json.js';
import { defined } from '../defined.js';
import { type Draft, type Exchange, storedError } from '../draft.js';
import type { ModelCall } from '../exchanges.js';
import { exchangeOf, type Invocation, invocation } from './bedrock-exchange.js';
import { type Format, parsed } from './format.js';
import { trafficDraft } from './traffic.js';

type Logged = { record: Invocation; exchange: Exchange; call: ModelCall | undefined };

/** How long after a failed call the same request counts as its retry. */
const RETRY_MS = 60_000;

/** Bedrock's model invocation logs. They name no run, so calls that continue each other's conversation make one. */
export const bedrockLogs: Format<Logged> = {
  name: 'bedrock-logs',
  recognises: (record) => asObject(record).schemaType === 'ModelInvocationLog',
  pieces(raw) {
    const record = parsed(invocation, raw);
    const value = { record, ...exchangeOf(record) };
    const opening = value.call?.messages.find(({ role }) => role === 'user')?.text;
    if (opening === undefined) return [{ value }];
    return [{ group: digest([record.identity?.arn ?? '', record.region ?? '', opening]), value }];
  },
  drafts: (logged) => conversations(logged).map(draftOf),
};

function conversations(logged: Logged[]): Logged[][] {
  const unique = [...new Map(logged.map((item, index) => [item.record.requestId ?? index, item])).values()];
  const length = ({ call }: Logged): number => call?.messages.length ?? 0;
  // A log's times are whole seconds.
  const order = (a: Logged, b: Logged): number =>
    (a.exchange.at ?? 0) - (b.exchange.at ?? 0) ||
    length(a) - length(b) ||
    Number(!a.record.errorCode) - Number(!b.record.errorCode) ||
    (`${a.record.requestId}` < `${b.record.requestId}` ? -1 : 1);
  const runs: Logged[][] = [];
  const waiting = new Map<string, Logged[][]>();
  for (const item of unique.sort(order)) {
    const messages = item.call?.messages ?? [];
    const history = messages.slice(0, messages.findLastIndex(({ role }) => role === 'assistant') + 1);
    const run =
      take(waiting.get(keyOf(messages)), item, isRetry) ?? take(waiting.get(keyOf(history)), item, follows) ?? [];
    if (run.push(item) === 1) runs.push(run);
    const said: Message[] = item.record.errorCode ? [] : [{ role: 'assistant', text: item.call?.answer.text ?? '' }];
    const key = keyOf([...messages, ...said]);
    append(waiting, key, run);
  }
  return runs;
}

/** Without the system prompt, which may hold the time. */
function keyOf(messages: Message[]): string {
  return digest(messages.flatMap(({ role, text }) => (role === 'system' ? [] : [role, text.trim()])));
}

function take(
  runs: Logged[][] = [],
  next: Logged,
  fits: (last: Logged, next: Logged) => boolean,
): Logged[] | undefined {
  const index = runs.findLastIndex((run) => fits(run.at(-1) ?? next, next));
  return index < 0 ? undefined : runs.splice(index, 1)[0];
}

function isRetry(last: Logged, next: Logged): boolean {
  return Boolean(last.record.errorCode) && (next.exchange.at ?? 0) - (last.exchange.at ?? 0) <= RETRY_MS;
}

function follows(last: Logged, next: Logged): boolean {
  const sent = new Set(next.call?.results.map(({ id }) => id));
  return (last.call?.answer.tool_calls ?? []).every(({ id }) => id === null || sent.has(id));
}

function draftOf(run: Logged[]): Draft {
  const records = run.map(({ record }) => record);
  const [first] = records;
  const arn = first?.identity?.arn;
  const exchanges = run.map(({ exchange }) => exchange);
  // The role or user, as in `arn:aws:sts::123456789012:assumed-role/<role>/<session>`.
  const caller = /:assumed-role\/([^/]+)|:user\/(?:.*\/)?(.+)$/.exec(arn ?? '');
  const draft = trafficDraft('bedrock-logs', caller?.[1] ?? caller?.[2] ?? 'bedrock', exchanges);
  const facts = defined<Json>({
    caller_arn: arn,
    account_id: first?.accountId,
    region: first?.region,
    inference_region: first?.inferenceRegion,
    request_metadata: first?.requestMetadata,
    request_ids: records.flatMap(({ requestId }) => requestId ?? []),
  });
  const bare = records.find(
    ({ input, output, errorCode }) => !input?.inputBodyJson || !(errorCode || output?.outputBodyJson),
  );
  const failure = records.at(-1)?.errorCode;
  return {
    ...draft,
    key: first?.requestId,
    metadata: facts,
    lacks: bare
      ? 'its log holds no request or response body: text logging was off, or a large body went to S3'
      : draft.lacks,
    end: failure ? { status: 'failure', error: storedError(failure, failure) } : draft.end,
  };
}

import type { Role } from '../../format/trajectory/run.js';
import { encode } from '../../format/values/encode.js';
import { isObject } from '../../platform/json.js';
import { errorTypeOf } from '../failure.js';
import { agentic, type Draft, GEN_AI, SPAN } from '../names.js';
import { port } from '../port.js';
import { type SpanOptions, TracedSpan } from '../span.js';
import { inSpan, type Outcomes } from './scope.js';

export type CheckpointType = 'approval' | 'feedback' | 'correction' | 'decision';
type MemoryOperation = 'read' | 'write' | 'delete' | 'search';
export type CodeOptions = {
  language: string;
  sandboxed?: boolean;
  /** Compared in a replay. */
  code?: string;
};
export type RetrievalOptions = { query: string; storeType?: string; topK?: number };
export type RerankOptions = { model: string; inputDocuments?: number };
export type MemoryOptions = {
  operation: MemoryOperation;
  storeType: string;
  /** What is read or written; compared in a replay. */
  subject?: unknown;
};

/**
 * These scopes bring in something from outside, so in a run each is a step, and a replay skips its work. That is why
 * their attributes come from the result, and they have no handle for the work to write to.
 */
function replayed<T>(span: TracedSpan, role: Role, name: string, input: unknown, work: () => T, outcomes: Outcomes): T {
  return inSpan(
    span,
    () => port.perform({ role, name, args: [input], body: work, declared: work, span }) as T,
    outcomes,
  ); // The step returns what the work does.
}

function succeeding(span: TracedSpan, attributesOf: (result: unknown) => Draft): Outcomes {
  return { returned: (result) => span.set(agentic(attributesOf(result))).setStatus('ok') };
}

export function humanCheckpoint<T>(parent: TracedSpan, type: CheckpointType, prompt: string, ask: () => T): T {
  const span = new TracedSpan(SPAN.human, { parent, attributes: agentic({ 'human.checkpoint_type': type }) }).event(
    prompt,
  );
  const decisionOf = (answer: unknown): string => {
    if (typeof answer === 'boolean' && type === 'approval') return answer ? 'approved' : 'rejected';
    return typeof answer === 'string' ? answer : JSON.stringify(span.trace.redact(encode(answer)));
  };
  const returned = (answer: unknown): void => {
    if (answer === undefined) return;
    span
      .set(
        agentic({ 'human.decision': decisionOf(answer), 'human.wait_ms': Math.round(span.trace.now() - span.start) }),
      )
      .setStatus('ok');
  };
  return replayed(span, 'human', type, prompt, ask, { returned });
}

export function codeExecution<T>(
  parent: TracedSpan,
  { language, sandboxed = false, code }: CodeOptions,
  execute: () => T,
): T {
  const span = new TracedSpan(SPAN.code, {
    parent,
    attributes: agentic({ 'code.language': language, 'code.sandboxed': sandboxed }),
  });
  const numberIn = (value: unknown, keys: string[]): number | undefined =>
    keys.map((key) => (isObject(value) ? value[key] : undefined)).find((field) => typeof field === 'number');
  return replayed(span, 'effect', `code ${language}`, code, execute, {
    errorType: 'tool_error',
    returned(result) {
      const exitCode = numberIn(result, ['exitCode', 'exit_code', 'status']) ?? 0;
      const output = isObject(result) ? (result.output ?? result.stdout) : result;
      span.set(agentic({ 'code.status': exitCode === 0 ? 'success' : 'error', 'code.exit_code': exitCode }));
      span.event(typeof output === 'string' ? span.trace.redact(output).slice(0, 1000) : undefined);
      if (exitCode === 0) span.setStatus('ok');
      else span.setStatus('error', `exit code ${exitCode}`, 'tool_error');
    },
    threw(error) {
      const timedOut = errorTypeOf(error) === 'timeout';
      span.set(
        agentic({
          'code.status': timedOut ? 'timeout' : 'error',
          'code.exit_code': timedOut ? undefined : numberIn(error, ['exitCode', 'status', 'code']),
        }),
      );
    },
  });
}

/** A list of documents, or an object that holds one, and the scores that they carry. */
function documentsIn(result: unknown): { count?: number; scores: number[] } {
  const list = Array.isArray(result) ? result : Object.values(isObject(result) ? result : {}).find(Array.isArray);
  const scoreOf = (item: unknown): unknown =>
    Array.isArray(item)
      ? item[1]
      : isObject(item)
        ? (item.score ?? item.relevance_score ?? item.relevanceScore)
        : undefined;
  return {
    count: list?.length,
    scores: (list ?? [])
      .map(scoreOf)
      .filter((score) => typeof score === 'number')
      .sort((a, b) => a - b),
  };
}

export function retrieve<T>(parent: TracedSpan, { query, storeType, topK }: RetrievalOptions, search: () => T): T {
  const attributes = {
    ...agentic({ 'retrieval.query': query, 'retrieval.store_type': storeType, 'retrieval.top_k': topK }),
    [GEN_AI.dataSource]: storeType,
  };
  const span = new TracedSpan(SPAN.retriever, { parent, attributes });
  const outcomes = succeeding(span, (result) => {
    const { count, scores } = documentsIn(result);
    const average = scores.length > 0 ? scores.reduce((sum, score) => sum + score) / scores.length : undefined;
    return {
      'retrieval.document_count': count,
      'retrieval.relevance_score_avg': average,
      'retrieval.relevance_score_min': scores[0],
    };
  });
  return replayed(span, 'effect', 'retrieve', { query, storeType, topK }, search, outcomes);
}

export function rerank<T>(parent: TracedSpan, { model, inputDocuments }: RerankOptions, order: () => T): T {
  const span = new TracedSpan(SPAN.reranker, {
    parent,
    attributes: agentic({ 'reranker.model': model, 'reranker.input_documents': inputDocuments }),
  });
  const outcomes = succeeding(span, (result) => {
    const { count, scores } = documentsIn(result);
    return { 'reranker.output_documents': count, 'reranker.top_score': scores.at(-1) };
  });
  return replayed(span, 'effect', 'rerank', { model, inputDocuments }, order, outcomes);
}

/** With a number, an instant span for an access that has happened. With a function, the access itself. */
export function memory<T>(
  { operation, storeType, subject }: MemoryOptions,
  access: number | (() => T),
  where: SpanOptions,
): T | undefined {
  const span = new TracedSpan(SPAN.memory, {
    ...where,
    attributes: agentic({ 'memory.operation': operation, 'memory.store_type': storeType }),
  });
  if (typeof access === 'function') {
    const items = (result: unknown): number =>
      Array.isArray(result)
        ? result.length
        : Array.isArray(subject)
          ? subject.length
          : Number((result ?? (operation === 'write' ? subject : null)) != null);
    return replayed(
      span,
      'effect',
      `memory ${operation}`,
      { storeType, subject },
      access,
      succeeding(span, (result) => ({ 'memory.items': items(result) })),
    );
  }
  span.set(agentic({ 'memory.items': access })).end();
  return undefined;
}

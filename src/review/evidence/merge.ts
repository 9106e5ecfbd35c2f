import { AgenttelError } from '../../platform/errors.js';
import type { Envelope } from './envelope.js';
import type { Key } from './keys.js';
import { listed } from './listed.js';
import { checkSignatures } from './signatures.js';
import {
  artifactsIn,
  commitIn,
  type Facts,
  type Resource,
  type Statement,
  statementIn,
  statementOf,
} from './statement.js';

type Part = { name: string; statement: Statement; facts: Facts; shard: NonNullable<Facts['shard']> };

/** What all shards must agree on. The first of each shard's rules are those of the file and the environment. */
const SHARED: Record<string, (part: Part) => unknown> = {
  commit: ({ statement }) => commitIn(statement),
  release: ({ facts }) => facts.release,
  'number of shards': ({ shard }) => shard.count,
  'agenttel version': ({ facts }) => facts.version,
  'folders of runs': ({ facts }) => facts.folders,
  'module or command': ({ facts }) => [facts.module, facts.command],
  rules: ({ facts }) => Object.keys(facts.rules)[0],
  artifacts: ({ statement }) => artifactsIn(statement),
};

/** One statement from those of all shards, each of which a trusted key must have signed. */
export function mergeShards(
  files: { name: string; envelope: Envelope }[],
  trusted: Key[],
  signer: Facts['signer'],
): Statement {
  const parts = files.map(({ name, envelope }) => partOf(name, envelope, trusted));
  const [first] = parts.sort((a, b) => a.shard.index - b.shard.index);
  if (!first) throw refusal('No shard was given. Name the files that `evidence create --shard` wrote.');
  checkAgreement(first, parts);
  checkComplete(first.shard.count, parts);

  const configuration = new Map<string, Resource>(
    parts.flatMap(({ statement }) => statement.predicate.configuration).map((each) => [JSON.stringify(each), each]),
  );
  return statementOf(first.statement.subject, [...configuration.values()], {
    ...first.facts,
    created_at: new Date().toISOString(),
    signer,
    shard: undefined,
    merged: parts.map(({ shard, facts }) => ({ shard, signer: facts.signer, created_at: facts.created_at })),
    rules: Object.assign({}, ...parts.map(({ facts }) => facts.rules)),
    runs: parts.flatMap(({ facts }) => facts.runs).sort((a, b) => (a.name < b.name ? -1 : 1)),
  });
}

function partOf(name: string, envelope: Envelope, trusted: Key[]): Part {
  const { problem } = checkSignatures(envelope, trusted, 1);
  if (problem) throw refusal(`${name}: ${problem.message}`);
  const statement = statementIn(envelope, name);
  const facts = statement.predicate.agenttel;
  if (!facts.shard) throw refusal(`${name} is no shard. Merge only what \`evidence create --shard\` wrote.`);
  return { name, statement, facts, shard: facts.shard };
}

function checkAgreement(first: Part, parts: Part[]): void {
  for (const [what, read] of Object.entries(SHARED)) {
    const shown = (part: Part): string => JSON.stringify(read(part));
    const other = parts.find((part) => shown(part) !== shown(first));
    if (!other) continue;
    const sides = [first, other].map((part) => `${part.name} has ${shown(part)}`).join(', and ');
    throw refusal(`The shards differ in their ${what}: ${sides}. Create them all in the same way.`);
  }
}

function checkComplete(count: number, parts: Part[]): void {
  const twice = parts.find(({ shard }, at) => shard.index === parts[at - 1]?.shard.index);
  if (twice) throw refusal(`Shard ${twice.shard.index}/${count} is given twice. Give each shard once.`);
  const given = new Set(parts.map(({ shard }) => shard.index));
  // Only the first few are named, so a count of billions is not listed.
  const missing = Array.from({ length: Math.min(count, parts.length + 1000) }, (_, at) => at + 1).filter(
    (index) => !given.has(index),
  );
  if (missing.length === 0) return;
  const names = listed(missing.map((index) => `${index}/${count}`));
  throw refusal(
    `${missing.length > 1 ? `Shards ${names} are` : `Shard ${names} is`} missing. Merge all ${count} at once.`,
  );
}

function refusal(message: string): AgenttelError {
  return new AgenttelError('BAD_EVIDENCE', message);
}

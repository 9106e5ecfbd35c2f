import { agent, record, replay, tool } from 'agenttel';
import fc from 'fast-check';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import { formatGithub } from '../../src/review/reports/github.js';
import { formatJunit } from '../../src/review/reports/junit.js';
import { formatMarkdown } from '../../src/review/reports/markdown.js';
import { ask } from '../support/runs.js';
import { provider } from '../support/servers.js';

const markdown = new MarkdownIt({ html: true, linkify: true });
const totals = (tokens, cost = 0.01) => ({
  steps: 1,
  model_calls: 1,
  tool_calls: 0,
  input_tokens: tokens,
  output_tokens: 0,
  cost_usd: cost,
  unpriced_calls: cost === null ? 1 : 0,
});
const change = (fields) => ({
  step: 1,
  kind: 'output',
  path: 'output',
  before: 1,
  after: 2,
  repeats: [],
  consequences: [],
  ...fields,
});
const entry = (name, changes = [], more = {}) => {
  const state = changes.length > 0 ? 'drift' : 'same';
  const diff = {
    verdict: state,
    passed: state === 'same',
    changes,
    unchecked: [],
    notices: [],
    totals: { before: totals(100), after: totals(100) },
    ...more,
  };
  return { state, label: name, run_id: name, agent: name, path: `trajectories/${name}.jsonl`, diff };
};

const PIECES = [
  ...['@octocat', '#12', ':tada:', 'https://example.com', 'www.example.com', '[a](http://example.com)', '![a](x.png)'],
  ...[
    '<img src=x>',
    '</details>',
    '<!--',
    '`',
    '``',
    '```',
    '~~~',
    '|',
    '\\',
    '\\|',
    '*',
    '$x$',
    '&amp;',
    '"',
    ']]>',
    ' ',
  ],
  ...[
    '\n',
    '\n\n',
    '\r',
    '\n# ',
    '\n::error::',
    '%0A',
    '\u001b[31m',
    '\u0000',
    '\u202e',
    '\ud800',
    '\uffff',
    '[-',
    '+}',
    ',',
  ],
];
const awkward = fc.array(fc.constantFrom(...PIECES), { maxLength: 8 }).map((pieces) => `MARK${pieces.join('')}MARK`);
const reportsWith = fc.tuple(awkward, awkward, fc.boolean()).map(([a, b, bare]) => {
  const text = bare ? b.slice(4, -4) : b;
  const fields = { kind: 'tool_arguments', name: a, path: a, before: a, after: text, detail: text };
  const changes = [change({ ...fields, consequences: [change({ before: a, after: b, excerpt: `[-${a}-]{+${b}+}` })] })];
  const entries = [
    entry(text, changes, { notices: [{ kind: 'x', message: text }] }),
    { state: 'error', label: a, path: a, error: text },
    { state: 'added', label: a, run_id: a, agent: a, totals: totals(1) },
  ];
  return { of: 'base', base: a, unchanged: 0, entries };
});

describe('markdown', () => {
  test('states one edit to the prompt of many runs once, and gives each run a row', async () => {
    const { openai } = await provider(() => ({ text: 'Yes.' }));
    const lookup = tool('lookup', async (id) => id);
    const version = (word, prefix) =>
      agent('support', async (id) => {
        await ask(openai, [{ role: 'system', content: `Customer ${id}: answer ${word}.` }]);
        if (id % 2 === 0) await lookup(`${prefix}${id}`);
      });
    const entries = [];
    for (let id = 0; id < 6; id++) {
      const { diff } = await replay(await record(version('briefly', 'a'), id), version('cheerfully', 'b'));
      entries.push({ ...entry(`run-${id}`), state: diff.verdict, diff });
    }
    const text = formatMarkdown({ of: 'replay', entries: [entry('fine'), ...entries] });
    expect(text).toMatch(/^### ❌ Drift in 6 runs on replay\n\n7 runs: 1 same, 6 drifted\./);
    expect([text.match(/cheerfully/g).length, text.match(/\*\*Cause/g).length]).toEqual([1, 2]);
    expect(text).toMatch(
      /system prompt changed.* in 6 runs\n[\s\S]*tool arguments changed.* in 3 runs, with values that vary/,
    );
    expect(text.match(/^\| `.*?\|.*?\|.*?\|/gm)).toEqual([
      ...entries.map((_, id) => `| \`run-${id}\` | ❌ drift | ${id % 2 ? '1' : '1, 2'} |`),
      '| `fine` | ✅ same |  |',
    ]);
    expect(text.split('<details>')[1]).toContain('+ "b4"');
  });

  test('keeps two different edits to a prompt apart', () => {
    const edit = (word) => change({ kind: 'system_prompt', before: 'a', after: word, excerpt: `[-a-]{+${word}+}` });
    const text = formatMarkdown({ of: 'replay', entries: [entry('x', [edit('b')]), entry('y', [edit('c')])] });
    expect(text).toMatch(/Cause 1[\s\S]*\+ b[\s\S]*Cause 2[\s\S]*\+ c/);
  });

  test('shows an edit at the end of a long object', () => {
    const [before, after] = ['old', 'new'].map((end) => ({ text: 'x'.repeat(300), end }));
    const entries = [entry('x', [change({ before, after, excerpt: '…"end":"[-old-]{+new+}"}' })])];
    expect(formatMarkdown({ of: 'replay', entries })).toContain('[-old-]{+new+}');
  });

  test('gives token and cost deltas, and never a cost for an unknown price', () => {
    const dearer = entry('dearer', [change()], { totals: { before: totals(1000, 0.01), after: totals(1500, 0.025) } });
    const unpriced = entry('unpriced', [], { totals: { before: totals(10), after: totals(8, null) } });
    expect(formatMarkdown({ of: 'pair', entries: [dearer] })).toContain(
      'Tokens 1,500 (+500), cost `$0.0250 (+$0.0150)`.',
    );
    expect(formatMarkdown({ of: 'pair', entries: [dearer, unpriced] })).toMatch(
      /cost unknown\.[\s\S]*\| 8 \(-2\) \| unknown \|/,
    );
  });

  test('puts recorded text into code and nowhere else, whatever it holds', () => {
    fc.assert(
      fc.property(reportsWith, (report) => {
        const tokens = markdown.parse(formatMarkdown(report), {}).flatMap((token) => token.children ?? [token]);
        const prose = tokens.filter(({ type }) => type !== 'code_inline' && type !== 'fence');
        expect(prose.map(({ content }) => content).join()).not.toMatch(/MARK|@|example|tada|#12|img|[`$\\]/);
        expect(prose.filter(({ type }) => /^(link|image|html_inline)/.test(type))).toEqual([]);
        expect(
          ['td_open', 'heading_open', 'html_block'].map((type) => prose.filter((each) => each.type === type).length),
        ).toEqual([15, 1, 4]);
      }),
      { seed: 5, numRuns: 300 },
    );
  });

  test.each([undefined, 32_000, 2000])('fits a limit of %s bytes, whole, and says what it left out', (limit) => {
    const entries = Array.from({ length: 3000 }, (_, at) =>
      entry(`lauf-ü-${at}`, at % 3 ? [] : [change({ kind: 'parameter', before: '語'.repeat(300), after: at })]),
    );
    const text = formatMarkdown({ of: 'replay', entries }, { limit });
    expect(Buffer.byteLength(text)).toBeLessThanOrEqual(limit ?? 65_536);
    expect(text).toMatch(/Drift in 1,000 runs[\s\S]*Left out to fit: [\d,]+ causes, [\d,]+ rows/);
    expect(markdown.render(text)).toMatch(/<p>Left out to fit.*<\/p>\n$/);
    expect(text.split('<details>').length).toBe(text.split('</details>').length);
  });
});

describe('JUnit', () => {
  const parse = (text) => new XMLParser({ ignoreAttributes: false, attributeNamePrefix: '' }).parse(text).testsuites;

  test('has a case for each run, with drift as a failure', () => {
    const error = { state: 'error', label: 'x', path: 'x.jsonl', error: 'Line 1 is <broken>.' };
    expect(parse(formatJunit({ of: 'replay', entries: [entry('a'), entry('b', [change()]), error] }))).toMatchObject({
      tests: '3',
      failures: '1',
      errors: '1',
      testsuite: [
        { name: 'a', failures: '0', testcase: { name: 'a', file: 'trajectories/a.jsonl' } },
        {
          name: 'b',
          testcase: { failure: { message: 'step 1: output changed', '#text': expect.stringContaining('1 → 2') } },
        },
        { testcase: { error: { message: 'Line 1 is <broken>.' } } },
      ],
    });
  });

  test('is well formed whatever was recorded', () => {
    fc.assert(
      fc.property(reportsWith, (report) => {
        const text = formatJunit(report);
        expect([XMLValidator.validate(text), text.match(/<testcase /g).length]).toEqual([true, 3]);
        expect(text).toMatch(/^[\n\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]*$/u);
      }),
      { seed: 5 },
    );
  });
});

describe('GitHub annotations', () => {
  test('are one for each cause, and no more than GitHub shows', () => {
    const [line, tally] = formatGithub({
      of: 'replay',
      entries: [entry('a,b', [change()]), entry('c', [change()])],
    }).split('\n');
    expect(line).toMatch(
      /^::error file=\S*trajectories\/a%2Cb\.jsonl,line=1,title=agenttel%3A drift in 2 runs::step 1: output changed%0A1 → 2/,
    );
    expect(tally).toBe('agenttel: 2 runs: 2 drifted.');
    const many = Array.from({ length: 15 }, (_, at) => entry(`r${at}`, [change({ kind: 'model', after: at })]));
    const lines = formatGithub({ of: 'replay', entries: many }).match(/^::.*/gm);
    expect([lines.length, lines.at(-1)]).toEqual([10, '::error title=agenttel::6 more are in the job summary.']);
  });

  test('let recorded text start no command and set no property', () => {
    fc.assert(
      fc.property(reportsWith, (report) => {
        expect(formatGithub(report).split(/[\r\n]/)).toEqual([
          expect.stringMatching(/^::error file=[^:,]*,line=1,title=[^:,]*::/),
          expect.stringMatching(/^::warning file=[^:,]*,line=1,title=[^:,]*::/),
          expect.stringMatching(/^agenttel: /),
        ]);
      }),
      { seed: 5 },
    );
  });
});

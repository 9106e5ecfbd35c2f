import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { agent, replay, tool } from 'agenttel';
import OpenAI from 'openai';
import { expect, onTestFinished } from 'vitest';
import { readTrajectory } from '../../../src/format/trajectory/reader.js';
import { exportText } from '../../../src/insight/interop/export.js';
import { importRuns } from '../../../src/insight/interop/import.js';
import { selectRuns } from '../../../src/insight/interop/selection.js';
import { configured } from '../../support/runs.js';

export const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** A folder with an empty store, which is the configured one for this test. */
export function workspace(settings = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'café import-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const store = join(folder, 'store');
  configured({ store, ...settings });
  const write = (name, content) => {
    const path = join(folder, 'in', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
    return path;
  };
  const storedFiles = () =>
    readdirSync(store, { recursive: true })
      .filter((name) => name.endsWith('.jsonl'))
      .sort();
  return {
    folder,
    write,
    storedFiles,
    storedText: () =>
      storedFiles()
        .map((name) => readFileSync(join(store, name), 'utf8'))
        .join(''),
    import: (files, options) =>
      imported(
        Object.entries(files).map(([name, content]) => write(name, content)),
        options,
      ),
  };
}

/** Imports, and reads each run back from its file, which the reader must accept with no notice. */
export async function imported(paths, options = {}) {
  const report = await importRuns(paths, options);
  const runs = report.runs.map(({ path }) => readTrajectory(path));
  expect(runs.flatMap((run) => run.notices)).toEqual([]);
  return {
    report,
    runs,
    run: runs[0],
    problems: report.bad_records.map(({ place, problem }) => `${place}: ${problem}`),
  };
}

export async function exported(runs, options) {
  const selection = await selectRuns({ refs: runs.map((run) => run.path) });
  let text = '';
  for await (const piece of exportText(selection, options)) text += piece;
  return text;
}

export const outline = (run) => run.steps.map(({ role, action }) => `${role} ${action.name}`);

export async function changesOf(run, fn) {
  return (await replay(run.path, fn)).diff.changes;
}

/** A client whose port is closed, so a call that is not stubbed fails. */
export const offline = () => new OpenAI({ baseURL: 'http://127.0.0.1:9/v1', apiKey: 'dummy', maxRetries: 0 });

/** An ordinary tool loop, with each of the customer's messages as an argument. */
export function conversationAgent(name, { system, toolNames, edit = (args) => args }) {
  const openai = offline();
  const ran = () => {
    throw new Error('A tool ran.');
  };
  const tools = Object.fromEntries(toolNames.map((toolName) => [toolName, tool(toolName, async (_) => ran())]));
  const schemas = toolNames.map((toolName) => ({ type: 'function', function: { name: toolName, parameters: {} } }));
  return agent(name, async (...turns) => {
    const messages = [{ role: 'system', content: system }];
    let calls = 0;
    for (const turn of turns) {
      messages.push({ role: 'user', content: turn });
      while (calls++ < 30) {
        const request = { model: 'gpt-4o', temperature: 0, tools: schemas, messages };
        const { message } = (await openai.chat.completions.create(request)).choices[0];
        messages.push(message);
        if (!message.tool_calls) break;
        for (const { id, function: call } of message.tool_calls) {
          const result = await tools[call.name](edit(JSON.parse(call.arguments)));
          messages.push({
            role: 'tool',
            tool_call_id: id,
            content: typeof result === 'string' ? result : JSON.stringify(result),
          });
          if (call.name === 'transfer_to_human_agents') return 'transferred';
        }
      }
    }
    return messages.at(-1).content;
  });
}

export const toolCall = (id, name, args) => ({
  id,
  type: 'function',
  function: { name, arguments: JSON.stringify(args) },
});

/** Two calls share an id, as happens in real logs. */
export const CONVERSATION = [
  { role: 'system', content: 'Help with parcels.' },
  { role: 'user', content: 'Where is parcel 7? I am ada@example.org.' },
  { role: 'assistant', content: null, tool_calls: [toolCall('c1', 'find_parcel', { id: 7 })] },
  { role: 'tool', tool_call_id: 'c1', name: 'find_parcel', content: '{"city": "Zürich"}' },
  { role: 'assistant', content: 'In Zürich.' },
  { role: 'user', content: 'And 8?' },
  { role: 'assistant', content: null, tool_calls: [toolCall('c1', 'find_parcel', { id: 8 })] },
  { role: 'tool', tool_call_id: 'c1', name: 'find_parcel', content: '{"city": "Oslo"}' },
  { role: 'assistant', content: 'In Oslo.' },
  { role: 'user', content: 'Thanks.' },
];

export const trial = (task, reward = 1, traj = CONVERSATION) => ({ task_id: task, trial: 0, reward, info: {}, traj });

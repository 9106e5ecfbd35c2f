import { readdirSync } from 'node:fs';
import { answer, converse, responseTo } from './conversation.mjs';

const ours = () => import('../dist/src/index.js');
const ready = ({ turns, stream }) => Array.from({ length: turns }, (_, turn) => responseTo(turn, stream));

/** These are first called to record, in a process of their own and the same working directory. */
export const RECORDERS = ['agenttel', 'nock', 'polly'];

/** Each prepares, and gives the work to time. */
export const CONTESTANTS = {
  floor(work) {
    const responses = ready(work);
    return () => {
      const left = responses.values();
      const fetch = async () => {
        const { type, body } = left.next().value;
        return new Response(body, { headers: { 'content-type': type } });
      };
      return converse({ ...work, fetch });
    };
  },

  async agenttel(work) {
    const { agent, record, replay } = await ours();
    const chat = agent('chat', () => converse(work));
    if (work.recording) return () => record(chat);
    const path = `trajectories/chat/${readdirSync('trajectories/chat')[0]}`;
    return async () => {
      const { run, diff } = await replay(path, chat);
      if (diff.verdict !== 'same') throw new Error('The replay drifted.');
      return run.output;
    };
  },

  async nock(work) {
    const { back } = (await import('nock')).default;
    back.fixtures = '.';
    return async () => {
      back.setMode(work.recording ? 'record' : 'lockdown');
      const { nockDone } = await back('chat.json');
      return converse(work).finally(nockDone);
    };
  },

  async polly(work) {
    const [{ Polly }, adapter, persister] = await Promise.all(
      ['core', 'adapter-fetch', 'persister-fs'].map(async (name) => (await import(`@pollyjs/${name}`)).default),
    );
    return async () => {
      const options = { adapters: [adapter], persister, logLevel: 'silent', recordIfMissing: false };
      const polly = new Polly('chat', { ...options, mode: work.recording ? 'record' : 'replay' });
      return converse(work).finally(() => polly.stop());
    };
  },

  /** It has no recordings, so its handler only reads each request and looks up the turn. */
  async msw(work) {
    const [{ http }, { setupServer }] = await Promise.all([import('msw'), import('msw/node')]);
    const responses = ready(work);
    const handler = http.post(`${work.baseURL}/chat/completions`, async ({ request }) => {
      const { type, body } = responses[(await request.json()).messages.length / 2 - 1];
      return new Response(body, { headers: { 'content-type': type } });
    });
    setupServer(handler).listen({ onUnhandledRequest: 'error' });
    return () => converse(work);
  },

  async aimock(work) {
    const mock = new (await import('@copilotkit/aimock')).LLMock({ port: 0, host: '127.0.0.1' });
    for (let turn = 0; turn < work.turns; turn++) mock.onMessage(`Question ${turn}:`, { content: answer(turn) });
    await mock.start();
    return () => converse({ ...work, baseURL: `${mock.url}/v1` });
  },

  unrecorded: (work) => () => converse(work),

  async recorded(work) {
    return (await ours()).agent('chat', () => converse(work));
  },
};

import { createSdkMcpServer, tool } from '@anthropic-ai/claude-agent-sdk';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { replay } from 'agenttel';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { expectRecorded, failing, frameworkApp, toolSteps } from '../support/framework-app.js';
import { asMcp, transportTo, weatherServer } from './mcp-server.js';

// `query()` starts a child process, which reaches these tools as an MCP client. Here a client in memory does.

const weather = (forecast) => tool('weather', 'd', { city: z.string() }, asMcp(forecast));
const serverOf = (tools) => createSdkMcpServer({ name: 'station', tools });

function registeredLate(wrap, forecast) {
  const server = wrap(serverOf([]));
  server.instance.registerTool('weather', { inputSchema: { city: z.string() } }, asMcp(forecast));
  return server;
}

test.each([
  ['a tool', (wrap, forecast) => serverOf(wrap([weather(forecast)]))],
  ['a tool that fails', (wrap, forecast) => serverOf(wrap([weather(failing(forecast))]))],
  ['a tool of a server', (wrap, forecast) => wrap(serverOf([weather(forecast)]))],
  [
    'a tool among mcpServers',
    (wrap, forecast) =>
      wrap({ station: serverOf([weather(forecast)]), files: { command: 'files', args: ['.'] } }).station,
  ],
  ['a wrapped tool of a wrapped server', (wrap, forecast) => wrap(serverOf(wrap([weather(forecast)])))],
  ['a tool that is registered later', registeredLate],
  ['a tool of the MCP SDK’s own server', (wrap, forecast) => ({ instance: wrap(weatherServer(forecast)) })],
])('%s is one step', async (_, make) => {
  const build =
    ({ wrap, forecast, city = 'Oslo' }) =>
    async () => {
      const client = new Client({ name: 'claude', version: '1.0.0' });
      await client.connect(await transportTo(make(wrap, forecast).instance));
      try {
        return [await client.listTools(), await client.callTool({ name: 'weather', arguments: { city } })];
      } finally {
        await client.close();
      }
    };
  const run = await expectRecorded(build, { turns: [], steps: 'tool:weather' });
  expect(toolSteps(run).map(({ action }) => action.args)).toEqual([[{ city: 'Oslo' }]]);
  const { subject, ran } = await frameworkApp(build);
  expect([(await replay(run, await subject({ city: 'Rome' }))).diff.verdict, ran]).toEqual(['drift', []]);
});

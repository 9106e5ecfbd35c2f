// A small, sound file of each kind that can be imported. The model's output in them is scripted.
import { gzipSync } from 'node:zlib';
import { EXAMPLES } from '../format/providers/examples.js';
import { CONVERSATION, trial } from '../insight/interop/support.js';

const TIME = '2026-01-31T10:00:00Z';
const QUESTION = [{ role: 'user', content: 'Où est le colis ?' }];
const examples = Object.values(EXAMPLES);
const JSON_TYPE = { name: 'content-type', value: 'application/json' };

const harEntry = ({ path, request, plain, events }, index) => ({
  startedDateTime: TIME,
  time: 12,
  request: {
    method: 'POST',
    url: `http://127.0.0.1${path}`,
    headers: [JSON_TYPE],
    postData: { text: JSON.stringify(request) },
  },
  response: {
    status: 200,
    statusText: 'Très bien',
    headers: [],
    content:
      index % 2
        ? { mimeType: 'application/json', text: JSON.stringify(plain) }
        : { mimeType: 'text/event-stream', text: events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join('') },
  },
});

const nockDefinition = ({ path, request, plain }, index) => ({
  scope: 'http://127.0.0.1:80',
  method: 'POST',
  path,
  body: { ...request, user: 'Zoë' },
  status: 200,
  ...(index % 2
    ? { response: plain, rawHeaders: { 'content-type': 'application/json' } }
    : { response: [gzipSync(JSON.stringify(plain)).toString('hex')], rawHeaders: ['content-encoding', 'gzip'] }),
});

const converse = examples.find(({ api }) => api === 'bedrock-converse');
const anthropic = examples.find(({ api }) => api === 'anthropic-messages');
const invocation = (requestId, operation, request, output) => ({
  schemaType: 'ModelInvocationLog',
  timestamp: TIME,
  identity: { arn: 'arn:aws:sts::123456789012:assumed-role/parcels/one' },
  region: 'eu-west-1',
  requestId,
  requestMetadata: { city: 'Zürich' },
  operation,
  modelId: 'anthropic.claude-3-haiku-20240307-v1:0',
  input: { inputBodyJson: request, inputTokenCount: 10 },
  output: { outputBodyJson: output, outputTokenCount: 5 },
});

const ids = (number, parent) => ({
  traceId: '0af7651916cd43dd8448eb211c80319c',
  spanId: String(number).padStart(16, 'a'),
  parentSpanId: parent ? String(parent).padStart(16, 'a') : '',
});
const span = (number, parent, name, attributes, more = {}) => ({
  ...ids(number, parent),
  name,
  kind: 3,
  startTimeUnixNano: `176985360${number}123456789`,
  endTimeUnixNano: '1769853609123456789',
  status: { code: 1 },
  attributes,
  ...more,
});
const typed = (fields) =>
  Object.entries(fields).map(([key, value]) => ({
    key,
    value: typeof value === 'number' ? { intValue: String(value) } : { stringValue: value },
  }));
const CHAT = { 'gen_ai.operation.name': 'chat', 'gen_ai.request.model': 'gpt-4o', 'gen_ai.usage.input_tokens': 10 };
const SPAN_ATTRIBUTES = [
  {
    ...CHAT,
    'gen_ai.input.messages': JSON.stringify(QUESTION),
    'gen_ai.output.messages': '[{"parts":[{"type":"tool_call","id":"c","name":"find","arguments":{"id":7}}]}]',
  },
  {
    'gen_ai.operation.name': 'execute_tool',
    'gen_ai.tool.call.arguments': '{"id":7}',
    'gen_ai.tool.call.result': 'Oslo',
  },
  {
    'openinference.span.kind': 'LLM',
    'llm.input_messages.0.message.role': 'user',
    'llm.input_messages.0.message.content': 'Where?',
    'llm.output_messages.0.message.tool_calls.0.tool_call.function.name': 'find',
    'llm.invocation_parameters': '{"temperature":0}',
  },
  {
    ...CHAT,
    'gcp.vertex.agent.llm_request': '{"contents":[{"role":"user","parts":[{"text":"Where?"}]}]}',
    'gcp.vertex.agent.llm_response': '{"content":{"parts":[{"functionCall":{"name":"find","args":{}}}]}}',
  },
];
const AGENT = { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': 'café', 'session.id': 's1' };
const FAILURE = {
  status: { code: 2, message: 'Lost' },
  events: [
    { name: 'exception', timeUnixNano: '1769853605000000000', attributes: typed({ 'exception.message': 'Lost' }) },
  ],
};

const atifStep = {
  step_id: 2,
  source: 'agent',
  timestamp: TIME,
  tool_calls: [{ tool_call_id: 'a', function_name: 'delegate', arguments: { task: 'Vérifier' } }],
  observation: {
    results: [{ source_call_id: 'a', content: 'Done', subagent_trajectory_ref: [{ trajectory_id: 't' }] }],
  },
};

/** The records of each, which make a file as JSON Lines. */
export const IMPORTS = {
  openai: [{ model: 'gpt-4o', messages: CONVERSATION, metadata: { team: 'a' } }],
  'tau-bench': [{ ...trial(1), info: { task: { instruction: 'Find it', actions: [] } } }],
  har: [{ log: { entries: examples.slice(0, 4).map(harEntry) } }],
  nock: examples.slice(0, 4).map(nockDefinition),
  'bedrock-logs': [
    invocation('a', 'Converse', converse.request, converse.plain),
    invocation('b', 'ConverseStream', converse.request, converse.events),
    invocation('c', 'InvokeModelWithResponseStream', anthropic.request, anthropic.events),
  ],
  otlp: [
    {
      resourceSpans: [
        {
          resource: { attributes: typed({ 'service.name': 'shop', 'service.version': '1' }) },
          scopeSpans: [
            {
              spans: [
                span(1, 0, 'invoke_agent', typed(AGENT), FAILURE),
                ...SPAN_ATTRIBUTES.map((fields, index) => span(index + 2, 1, 'call', typed(fields))),
              ],
            },
          ],
        },
      ],
    },
  ],
  cloudwatch: [
    { logEvents: [{ timestamp: 1, message: JSON.stringify(span(1, 0, 'invoke_agent', AGENT)) }] },
    span(2, 1, 'chat', CHAT),
    { ...ids(2), timeUnixNano: 1769853602e9, eventName: 'gen_ai.user.message', body: { content: 'Où ?' } },
    {
      ...ids(2),
      timeUnixNano: 1769853603e9,
      eventName: 'gen_ai.choice',
      body: { index: 0, message: { content: 'Oslo' } },
    },
    { ...ids(1), timeUnixNano: 1769853604e9, severityNumber: 9, body: { input: { messages: QUESTION } } },
  ],
  atif: [
    {
      schema_version: 'ATIF-v1.8',
      session_id: 's1',
      agent: { name: 'coder', version: '2', model_name: 'gpt-4o' },
      steps: [
        { step_id: 1, source: 'user', message: 'Fix it.' },
        {
          ...atifStep,
          message: '',
          metrics: { prompt_tokens: 100, completion_tokens: 10, cost_usd: 0.5 },
          extra: { agenttel: { duration_ms: 5, finish_reason: 'stop' } },
        },
      ],
      final_metrics: { total_prompt_tokens: 100 },
      extra: { agenttel: { status: 'success', duration_ms: 9, input: ['Fix it.'], output: 'Done' } },
      subagent_trajectories: [
        {
          schema_version: 'ATIF-v1.8',
          trajectory_id: 't',
          agent: { name: 'tester', version: '1' },
          steps: [{ step_id: 1, source: 'agent', message: 'Passed.' }],
        },
      ],
    },
  ],
  'atif-lines': [
    { type: 'meta', meta: { schema_version: 'ATIF-v2.0' } },
    {
      type: 'trajectory',
      trajectory_id: 'r',
      trajectory: { agent: { name: 'coder' }, start_time: TIME, end_time: TIME },
    },
    { type: 'step', trajectory_id: 'r', step: { ...atifStep, content: 'On it.', metrics: { input_tokens: 3 } } },
  ],
};

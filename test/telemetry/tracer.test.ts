import { agent, currentInvocation, record, tool } from 'agenttel';
import { AgentMethod, AgentTracer } from 'agenttel/otel';
import {
  assertAgentInvocation,
  assertGoalAchieved,
  assertOrchestrationPattern,
  assertThat,
  assertThatEvents,
  Collector,
  getGuardrailSpans,
  getStepSpans,
  getToolCallSpans,
} from 'agenttel/vitest';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { host, tree } from '../support/host.js';
import { project } from '../support/project.js';
import { ask, configured, drift, expectFaithful, kinds } from '../support/runs.js';
import { provider, sleep } from '../support/servers.js';

const tracer = new AgentTracer({ name: 'triage', type: 'single', framework: 'custom', version: '2' });
const own = (span) =>
  Object.fromEntries(
    Object.entries(span.attributes).flatMap(([key, value]) =>
      key.startsWith('agenttel.agentic.') ? [[key.slice(17), value]] : [],
    ),
  );
const spanOf = (app, name, index = 0) => app.named(`agenttel.agentic.${name}`)[index];

describe('an invocation', () => {
  test.each([
    [undefined, 'success', true, 1],
    [false, 'failure', false, 2],
    ['failure', 'failure', undefined, 2],
    ['timeout', 'timeout', undefined, 2],
    ['escalated', 'escalated', undefined, 2],
    ['human_intervened', 'human_intervened', undefined, 2],
  ])('completed with %s has the status %s', async (outcome, status, achieved, code) => {
    const app = host();
    await tracer.invoke('Find it', async (invocation) => outcome === undefined || invocation.complete(outcome));
    const [span] = app.named('invoke_agent');
    expect([
      own(span)['invocation.status'],
      own(span)['quality.goal_achieved'],
      span.status.code,
      span.instrumentationScope.name,
    ]).toEqual([status, achieved, code, 'io.agenttel.agentic']);
  });

  test('that throws ends its spans, records the error, and rethrows it', async () => {
    const app = host();
    const error = new Error('boom for anna@one.example');
    await expect(
      tracer.invoke('Find it', (invocation) =>
        invocation.task('part', () => invocation.toolCall('t', () => Promise.reject(error))),
      ),
    ).rejects.toBe(error);
    expect(app.spans.getFinishedSpans().map(({ status, events }) => [status.code, events[0].name])).toEqual(
      [1, 2, 3].map(() => [2, 'exception']),
    );
    expect([own(spanOf(app, 'tool_call'))['step.tool_status'], own(spanOf(app, 'task'))['task.status']]).toEqual([
      'error',
      'failed',
    ]);
    assertAgentInvocation(app.spans).wasFailure();
    expect(JSON.stringify(app.spans.getFinishedSpans().map(({ status, events }) => [status, events]))).not.toContain(
      'anna@',
    );
  });

  test('as a handle has no outcome unless it is given one', () => {
    const app = host();
    {
      using invocation = tracer.invoke('Find it');
      using _step = invocation.step({ type: 'revision', iteration: 2 });
      expect([currentInvocation(), invocation.run(currentInvocation)]).toEqual([undefined, invocation]);
    }
    expect(own(spanOf(app, 'step'))).toEqual({ 'step.number': 1, 'step.type': 'revision', 'step.iteration': 2 });
    expect([app.named('invoke_agent')[0].status.code, own(app.named('invoke_agent')[0])]).toEqual([
      0,
      {
        'agent.name': 'triage',
        'agent.type': 'single',
        'agent.framework': 'custom',
        'agent.version': '2',
        'invocation.id': expect.stringMatching(/^[\da-f-]{36}$/),
        'invocation.goal': 'Find it',
        'invocation.steps': 1,
      },
    ]);
  });

  test('around a generator lasts until that is read', async () => {
    const app = host();
    const words = tracer.invoke('Talk', async function* () {
      yield currentInvocation().agent;
      yield 'unread';
    });
    expect([(await words.next()).value, app.named('invoke_agent')]).toEqual(['triage', []]);
    await words.return();
    expect(app.named('invoke_agent')).toHaveLength(1);
  });
});

test('every scope has its span, attributes and place in the tree', async () => {
  const app = host();
  await tracer.invoke('Fix it', async (invocation) => {
    invocation
      .capabilities({ tools: ['a', 'b'], systemPromptHash: 'sha256:1' })
      .conversation({ id: 'c1', turn: 3, messageCount: 12 })
      .classifyError('tool', 'flaky', true)
      .setEvalScore(0.5);
    await invocation.task('outer', async (task) => {
      task.subtask('inner', (inner) => inner.delegate());
      invocation.step('thought', 'A direct child, although a task is open');
    });
    await invocation.handoff({ to: 'expert', reason: 'depth', chainDepth: 1 }, () =>
      tracer.invoke({ name: 'expert', goal: 'Help' }, () => tracer.memory({ operation: 'read', storeType: 'kv' }, 5)),
    );
    await invocation.humanCheckpoint('approval', 'Roll back?', () => sleep(12).then(() => false));
    invocation.codeExecution({ language: 'python', sandboxed: true }, () => ({ exitCode: 3, stdout: 'oops' }));
    invocation.evaluate({ scorer: 'judge', criteria: 'tone', type: 'llm_judge' }, (evaluation) =>
      evaluation.score(0.2).feedback('curt').fail('too low'),
    );
    invocation.retrieve({ query: 'refunds', storeType: 'pgvector', topK: 5 }, () => [{ score: 0.5 }, { score: 1 }]);
    invocation.rerank({ model: 'cross', inputDocuments: 2 }, () => [{ score: 0.9 }]);
    invocation.guardrail('pii', 'block', 'An address');
  });
  expect(tree(app.spans.getFinishedSpans())).toEqual([
    'task > task',
    'invoke_agent > step',
    'invoke_agent > task',
    'invoke_agent > memory',
    'handoff > invoke_agent',
    ...['handoff', 'human_input', 'code_execution', 'evaluate', 'retriever', 'reranker', 'guardrail'].map(
      (name) => `invoke_agent > ${name}`,
    ),
    '> invoke_agent',
  ]);
  const facts = (name, index) => [
    own(spanOf(app, name, index)),
    spanOf(app, name, index).status.code,
    ...spanOf(app, name, index).events.map((event) => event.name),
  ];
  const outer = own(spanOf(app, 'task', 1));
  expect(facts('task')).toEqual([
    {
      'task.id': expect.any(String),
      'task.name': 'inner',
      'task.status': 'delegated',
      'task.depth': 1,
      'task.parent_id': outer['task.id'],
    },
    0,
  ]);
  expect(outer).toMatchObject({ 'task.status': 'completed', 'task.depth': 0 });
  expect(facts('handoff')[0]).toEqual({
    'handoff.from_agent': 'triage',
    'handoff.to_agent': 'expert',
    'handoff.reason': 'depth',
    'handoff.chain_depth': 1,
  });
  expect(facts('human_input')).toEqual([
    {
      'human.checkpoint_type': 'approval',
      'human.decision': 'rejected',
      'human.wait_ms': expect.toSatisfy((ms) => ms > 0),
    },
    1,
    'Roll back?',
  ]);
  expect(facts('code_execution')).toEqual([
    { 'code.language': 'python', 'code.sandboxed': true, 'code.status': 'error', 'code.exit_code': 3 },
    2,
    'oops',
  ]);
  expect(facts('evaluate')).toEqual([
    {
      'eval.scorer_name': 'judge',
      'eval.criteria': 'tone',
      'eval.type': 'llm_judge',
      'eval.score': 0.2,
      'eval.feedback': 'curt',
    },
    2,
  ]);
  expect(facts('retriever')[0]).toEqual({
    'retrieval.query': 'refunds',
    'retrieval.store_type': 'pgvector',
    'retrieval.top_k': 5,
    'retrieval.document_count': 2,
    'retrieval.relevance_score_avg': 0.75,
    'retrieval.relevance_score_min': 0.5,
  });
  expect(facts('reranker')[0]).toEqual({
    'reranker.model': 'cross',
    'reranker.input_documents': 2,
    'reranker.output_documents': 1,
    'reranker.top_score': 0.9,
  });
  expect(facts('guardrail')).toEqual([
    {
      'guardrail.triggered': true,
      'guardrail.name': 'pii',
      'guardrail.action': 'block',
      'guardrail.reason': 'An address',
    },
    0,
  ]);
  expect(facts('memory')[0]).toEqual({ 'memory.operation': 'read', 'memory.store_type': 'kv', 'memory.items': 5 });
  expect(own(app.named('invoke_agent')[1])).toMatchObject({
    'capability.tools': ['a', 'b'],
    'capability.tool_count': 2,
    'capability.system_prompt_hash': 'sha256:1',
    'conversation.id': 'c1',
    'conversation.turn': 3,
    'conversation.message_count': 12,
    'error.source': 'tool',
    'error.category': 'flaky',
    'error.retryable': true,
    'quality.eval_score': 0.5,
    'invocation.status': 'success',
  });
});

test('orchestration sessions', async () => {
  const app = host();
  tracer.orchestrate({ pattern: 'sequential', totalStages: 2 }, (session) =>
    ['draft', 'edit'].map((name) => session.stage(name, () => {})),
  );
  await tracer.orchestrate('parallel', async (session) =>
    session.aggregate((await Promise.all(['a', 'b'].map((name) => session.branch(name, async () => {})))) && 'vote'),
  );
  tracer.orchestrate('evaluator_optimizer', (session) => {
    session.generate('writer', 1, () => {});
    session.evaluate('critic', 1, (evaluation) => evaluation.score(0.8).feedback('Shorter'));
  });
  assertOrchestrationPattern(app.spans, 'sequential')
    .hasTotalStages(2)
    .hasAttribute('agenttel.agentic.orchestration.coordinator_id', 'triage');
  assertOrchestrationPattern(app.spans, 'parallel').hasParallelBranches(2).hasAggregation('vote');
  assertAgentInvocation(app.spans, 'edit')
    .hasGoal('Stage 2: edit')
    .hasFramework('custom')
    .hasAttribute('agenttel.agentic.orchestration.stage', 2)
    .hasAttribute('agenttel.agentic.orchestration.total_stages', 2);
  assertAgentInvocation(app.spans, 'b').hasGoal('Branch: b');
  assertAgentInvocation(app.spans, 'writer').hasGoal('Generate iteration 1').hasAgentType('worker');
  expect([own(spanOf(app, 'evaluate')), spanOf(app, 'evaluate').events[0].name]).toEqual([
    {
      'agent.name': 'critic',
      'agent.type': 'evaluator',
      'invocation.id': expect.any(String),
      'step.iteration': 1,
      'quality.eval_score': 0.8,
    },
    'Shorter',
  ]);
});

describe('identity and limits', () => {
  test('come from the settings first, field by field, and an explicit call outranks all', () => {
    const app = host();
    configured({
      agentic: { 'default-max-steps': 50, agents: { triage: { type: 'react', 'max-steps': 0, version: '' } } },
    });
    tracer.invoke({ framework: 'mine', maxSteps: 7 }, () => {});
    tracer.invoke('again', (invocation) => invocation.setMaxSteps(3));
    expect(app.named('invoke_agent').map(own)).toMatchObject([
      { 'agent.type': 'react', 'agent.framework': 'mine', 'agent.version': '2', 'invocation.max_steps': 50 },
      { 'invocation.max_steps': 3 },
    ]);
  });

  test('a breach is one warning, and stops the agent only if asked', async () => {
    const { openai, requests } = await provider(() => ({ text: 'ok', usage: { input: 1000, output: 500 } }));
    const work = async () => {
      for (let n = 0; n < 3; n++) await tool('t', async () => {})(await ask(openai, 'hi'));
    };
    const warned = await record(agent('spender', work, { maxSteps: 1, costBudgetUsd: 0.01 }));
    expect([
      warned.status,
      getGuardrailSpans(warned).map((span) => [own(span)['guardrail.name'], own(span)['guardrail.action']]),
    ]).toEqual([
      'success',
      [
        ['cost-budget', 'warn'],
        ['max-steps', 'warn'],
      ],
    ]);
    expect(warned).toHaveSpan('invoke_agent', {
      'agenttel.agentic.quality.loop_iterations': 3,
      'agenttel.agentic.cost.total_usd': 0.0225,
    });

    const strict = agent('spender', work, { costBudgetUsd: 0.01, stopOnLimit: true });
    const stopped = await record(strict);
    expect([stopped.error.code, requests.length]).toEqual(['LIMIT_REACHED', 5]);
    expect(stopped).toHaveSpan('invoke_agent', { 'error.type': 'guardrail_violation' });
    await expectFaithful(stopped, strict);
  });
});

test.each([false, true])(
  '@AgentMethod makes each call an invocation (experimentalDecorators: %s)',
  async (experimentalDecorators) => {
    const folder = project({
      'tsconfig.json': JSON.stringify({ compilerOptions: { experimentalDecorators, target: 'es2022' } }),
      'main.ts': `import { agent, record } from 'agenttel';
      import { AgentMethod } from 'agenttel/otel';
      class Desk {
        prefix = 'case ';
        @AgentMethod({ type: 'router' }) async route(id: number) { return this.prefix + id; }
        @AgentMethod({ name: 'closer' }) close() { throw new Error('stuck'); }
      }
      const run = await record(agent('outer', async () => [await new Desk().route(1), await Promise.resolve().then(() => new Desk().close()).catch(String)]));
      const facts = ['agent.name', 'invocation.goal', 'invocation.status'];
      console.log(JSON.stringify([run.output, ...run.spans.slice(0, 2).map((span) => facts.map((key) => span.attributes['agenttel.agentic.' + key]))]));`,
    });
    const { stdout, stderr } = await folder.node(['--import', 'tsx', 'main.ts']);
    expect(JSON.parse(stdout || `"${stderr}"`)).toEqual([
      ['case 1', 'Error: stuck'],
      ['Desk.route', 'route', 'success'],
      ['closer', 'close', 'failure'],
    ]);
    expect(() => AgentMethod()(undefined, { name: 'field' })).toThrow(/is for methods/);
  },
);

describe('in a run', () => {
  const version =
    (outside, question = 'Refund?') =>
    async () => {
      const invocation = currentInvocation();
      const approved = await invocation.humanCheckpoint('approval', question, async () => outside(true));
      const documents = await invocation.retrieve({ query: 'policy' }, async () => outside([{ score: 0.7 }]));
      const { stdout } = invocation.codeExecution({ language: 'js', code: '1+1' }, () => outside({ stdout: '2' }));
      const notes = await invocation.memory({ operation: 'search', storeType: 'notes' }, async () =>
        outside(['a', 'b']),
      );
      return [
        approved,
        documents,
        stdout,
        notes,
        invocation.rerank({ model: 'm' }, () => outside([])),
        invocation.toolCall('t', { n: 1 }, ({ n }) => outside(n)),
      ];
    };

  test('what comes from outside is replayed, and the human is not asked again', async () => {
    const outside = vi.fn((value) => value);
    const run = await record(agent('desk', version(outside)));
    const { run: replayed } = await expectFaithful(run, agent('desk', version(outside)));
    expect([outside.mock.calls.length, run.steps.map(({ role }) => role)]).toEqual([
      6,
      ['human', 'effect', 'effect', 'effect', 'effect', 'tool'],
    ]);
    for (const each of [run, replayed]) {
      assertAgentInvocation(each, 'desk').wasSuccessful().hasStepCount(3).hasHumanInterventions(1);
      expect(each).toHaveSpan('agenttel.agentic.human_input', {
        'agenttel.agentic.human.decision': 'approved',
        'agenttel.step': 1,
      });
      expect(each).toHaveSpan('agenttel.agentic.memory', { 'agenttel.agentic.memory.items': 2 });
      expect(each.spans).toHaveLength(7);
    }
  });

  test('another question to the human is drift', async () => {
    expect(
      kinds(
        (
          await drift(
            version((value) => value),
            version((value) => value, 'Refund twice?'),
          )
        ).diff,
      ),
    ).toEqual(['human_prompt']);
  });
});

test('a collector and the assertions work with no SDK, and fail where they should', () => {
  const collector = new Collector();
  onTestFinished(() => collector.stop());
  configured({ deployment: { version: 'collected' } });
  tracer.invoke('Find it', (invocation) => [
    invocation.step('action', 'go'),
    invocation.toolCall('t', () => 1),
    tracer.guardrail('g', 'log', 'why'),
  ]);
  assertAgentInvocation(collector)
    .hasAgentName('triage')
    .hasGoal('Find it')
    .hasAgentType('single')
    .hasStepCount(2)
    .wasSuccessful();
  assertGoalAchieved(collector);
  assertThat(collector)
    .hasSize(4)
    .hasSpanWithName('invoke_agent')
    .span('agenttel.agentic.step')
    .hasName('agenttel.agentic.step')
    .hasAttribute('agenttel.agentic.step.type');
  assertThatEvents(collector).hasSize(1).hasEventWithName('agenttel.deployment.info');
  expect([getStepSpans, getToolCallSpans, getGuardrailSpans].map((get) => get(collector).length)).toEqual([1, 1, 1]);
  expect(collector).toHaveEvent('agenttel.deployment.info', { version: expect.stringContaining('coll') });
  expect(collector).not.toHaveSpan('invoke_agent', { 'agenttel.agentic.invocation.steps': 3 });

  expect(() => assertAgentInvocation(collector, 'other')).toThrow(/invocation of other.*invoke_agent triage/);
  expect(() => assertAgentInvocation(collector).wasFailure()).toThrow(/invocation\.status/);
  expect(() => assertOrchestrationPattern(collector, 'swarm')).toThrow(/swarm session/);
  expect(() => expect(collector).toHaveSpan('chat')).toThrow(/There are: agenttel/);
  collector.reset();
  expect(() => assertGoalAchieved(collector)).toThrow(/achieved its goal/);
});

import { randomHex } from '../../platform/random-hex.js';
import { agentic, SPAN } from '../names.js';
import { TracedSpan } from '../span.js';
import { openScope, Scope } from './scope.js';

/** A random UUID that a run does not record, since it is no behaviour of the agent. */
export function telemetryId(): string {
  return randomHex(30).replace(/^(.{8})(.{4})(.{3})(.{3})/, '$1-$2-4$3-a$4-');
}

/** A part of the agent's work, which may have parts of its own. */
export class TaskScope extends Scope {
  private readonly id = telemetryId();
  private readonly depth: number;

  /** @internal */
  constructor(name: string, parent: TracedSpan, above?: TaskScope) {
    super(new TracedSpan(SPAN.task, { parent }));
    this.depth = above ? above.depth + 1 : 0;
    this.span.set(
      agentic({
        'task.id': this.id,
        'task.name': name,
        'task.status': 'in_progress',
        'task.depth': this.depth,
        'task.parent_id': above?.id,
      }),
    );
  }

  subtask(name: string): TaskScope;
  subtask<T>(name: string, work: (task: TaskScope) => T): T;
  subtask<T>(name: string, work?: (task: TaskScope) => T): TaskScope | T {
    return new TaskScope(name, this.span, this).open(work);
  }

  complete(): void {
    this.mark('completed').setStatus('ok');
  }

  /** Another agent takes it over. */
  delegate(): void {
    this.mark('delegated').setStatus('unset');
  }

  override fail(reason: unknown): void {
    this.mark('failed');
    super.fail(reason);
  }

  /** @internal */
  open<T>(work: ((task: TaskScope) => T) | undefined): TaskScope | T {
    const undecided = (): boolean => this.span.attributes['agenttel.agentic.task.status'] === 'in_progress';
    return openScope<TaskScope, T>(this, work, {
      returned: () => undecided() && this.complete(),
      threw: () => this.mark('failed'),
    });
  }

  private mark(status: string): TracedSpan {
    return this.span.set(agentic({ 'task.status': status }));
  }
}
